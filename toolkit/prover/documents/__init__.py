"""From proven facts to documents, claims, variants and test vectors, and back to verify them."""
