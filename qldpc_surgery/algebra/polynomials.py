"""Polynomials over GF(2) and matrices of them, spelled as papers write them."""

import re
from collections.abc import Sequence

from qldpc_surgery.errors import InputError

Word = list[tuple[str, int]]  # a monomial: variables with their powers, from left to right

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_POWER = r"-?[0-9]{1,9}"
_FACTOR = re.compile(rf"([a-z])(?:\^?({_POWER})|\^[{{(]({_POWER})[}})])?")
_MONOMIAL = re.compile(rf"{_FACTOR.pattern}(?:\*?{_FACTOR.pattern})*")


def parse_polynomial(text: str, variables: Sequence[str]) -> list[Word]:
    """The terms of a sum such as `1 + x^3 y + y**2`, `x^{-1}` or `x³+y²`.

    >>> parse_polynomial("1 + x³y^-1", "xy")
    [[], [('x', 3), ('y', -1)]]
    """
    if not isinstance(text, str):
        raise InputError(f"a polynomial is a string such as '1+x^2', not {text!r}")
    words: list[Word] = []
    for term in text.translate(_SUPERSCRIPTS).replace("**", "^").replace("·", "*").split("+"):
        # A space may separate factors, but not the digits of one power.
        term = re.sub(r"(?<![0-9\s])\s+|\s+(?![0-9\s])", "", term)
        if term == "0":
            continue
        if term != "1" and not _MONOMIAL.fullmatch(term):
            raise InputError(f"malformed term {term!r} in the polynomial {text!r}: write it like 1+x^2+x^5")
        words.append([(name, int(bare or braced or 1)) for name, bare, braced in _FACTOR.findall(term)])
        for name, _ in words[-1]:
            if name not in variables:
                raise InputError(f"the polynomial {text!r} uses {name}, and may use {', '.join(variables)}")
    return words


def split_outside_brackets(text: str, separator: str, *, brackets: str = "[]") -> list[str]:
    """The parts of `text` between those separators that no brackets enclose."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in brackets[::2]) - (character in brackets[1::2])
        if character == separator and depth <= 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def parse_table(text: str) -> list[list[str]]:
    """The entries of a matrix written `[a,b;c,d]`. Without brackets, the text is the only entry."""
    text = text.strip()
    if text.startswith("[") != text.endswith("]"):
        raise InputError(f"the matrix {text!r} lacks a bracket: write it like [1,1,0;0,1,1]")
    return [row.split(",") for row in text.removeprefix("[").removesuffix("]").split(";")]
