"""Keeping secrets and absolute paths out of a study, which may be published."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

MASK = "***"
_SECRETS_NAME = re.compile(
    r"(?:(?:api|access|private|auth|account|app|client)_?key|token|secret|passw(?:or)?d|passphrase"
    r"|licen[cs]e|credentials?|authorization|(?:^|_)(?:pwd|auth))"
    r"(?:_?(?:key|id|file|path|value|string|code|server))?_?\d*$"
)
# A name and its value, as in `name=value`, `'name': 'value'` or `--name value`.
_NAMED_VALUE = re.compile(
    r"""(?<![\w-])(?=(?:(?P<name>[\w-]{1,100}+)['"]?\s*+[=:]|(?P<option>-[\w-]{1,100}+)\s)\s*+"""
    r"""(?:(?:Bearer|Basic)\s++)?(?P<value>'[^']*+'|"[^"]*+"|(?!--)[^\s,;&'")}]++))"""
)
_OPTION = re.compile(r"--.*|-[A-Za-z]")
_USER_OF_A_URL = re.compile(r"(?<=://)[^/\s]+(?=@)")
_FOLDERS_OF_A_PATH = re.compile(r"""(?<![^\s'"=(,@])(?:[A-Za-z]:)?(?:[/\\][^/\\\s'"]++)+[/\\]""")
_SHORTEST_TO_SEARCH = 4  # a shorter secret would also match ordinary words and numbers


def is_a_secrets_name(name: str) -> bool:
    """Whether the name of an option or a parameter says that its value is a secret."""
    return bool(_SECRETS_NAME.search(re.sub(r"[-.]", "_", name.lower())))


def _secret_spans(text: str) -> list[tuple[int, int]]:
    named = (m for m in _NAMED_VALUE.finditer(text) if is_a_secrets_name(m["name"] or m["option"]))
    users = (match.span() for match in _USER_OF_A_URL.finditer(text))
    return sorted([*(match.span("value") for match in named), *users])


def masked(text: str) -> str:
    """The text without the values that have a secret's name, and without the users of URLs."""
    parts, done = [], 0
    for start, end in _secret_spans(text):
        parts += [text[done:start], MASK] if start >= done else []
        done = max(done, end)
    return "".join([*parts, text[done:]])


def without_folders(path: str) -> str:
    """An absolute path as its last name. A relative one stays as it is."""
    return os.path.basename(os.path.normpath(path)) if os.path.isabs(path) else path


def _split_word(before: str, word: str) -> tuple[str, str, bool]:
    """A word of a command as its 'name=' and its value, and whether that value is a secret."""
    if re.fullmatch(r"-[\w.-]+", before) and is_a_secrets_name(before):
        return "", word, not _OPTION.fullmatch(word)
    if match := re.fullmatch(r"([\w.-]+)=(.*)", word, re.DOTALL):
        return f"{match[1]}=", match[2], is_a_secrets_name(match[1])
    return "", word, False


def public_command(command: Sequence[str]) -> list[str]:
    """The words of a command as a study stores them."""
    words = []
    for name, value, is_secret in (_split_word(*pair) for pair in pairwise(["", *command])):
        public_value = _FOLDERS_OF_A_PATH.sub("", masked(without_folders(value)))
        words.append(name + (MASK if is_secret else public_value))
    return words


def public_parameters(parameters: Mapping[str, str]) -> dict[str, str]:
    """The texts of a function's parameters as a study stores them."""
    return {k: MASK if is_a_secrets_name(k) else masked(text) for k, text in parameters.items()}


class Redaction:
    """Removes a solver's secrets and folders from texts that may repeat them, such as messages."""

    def __init__(self, words: Sequence[str], parameters: Mapping[str, str]) -> None:
        split_words = [_split_word(*pair) for pair in pairwise(["", *words])]
        secrets = [value for _, value, is_secret in split_words if is_secret]
        secrets += [text for name, text in parameters.items() if is_a_secrets_name(name)]
        for text in (*words, *parameters.values()):
            secrets += [text[start:end].strip("'\"") for start, end in _secret_spans(text)]
        self._secrets = _longest_first(s for s in secrets if len(s) >= _SHORTEST_TO_SEARCH)
        # These folders are known, so they are found even if their names have spaces.
        paths = (value for _, value, _ in split_words if os.path.isabs(value))
        folders = {os.getcwd(), *map(os.path.dirname, paths)} - {os.sep}
        self._folders = _longest_first(folders)

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, MASK)
        return _USER_OF_A_URL.sub(MASK, text)

    def public(self, text: str) -> str:
        text = masked(self.without_secrets(text))
        for folder in self._folders:
            text = re.sub(rf"(?<![\w/.]){re.escape(folder + os.sep)}", "", text)
        return _FOLDERS_OF_A_PATH.sub("", text)


def _longest_first(texts: Iterable[str]) -> list[str]:
    return sorted(set(texts), key=len, reverse=True)
