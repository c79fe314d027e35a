"""Making documents, claims, variants and test vectors from proven facts, and verifying
stored ones.
"""
