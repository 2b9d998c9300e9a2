"""Bit-packed rows that are mostly zero, for kernels. Work on a row skips its empty words."""

from typing import NamedTuple

import numpy as np

from qldpc_surgery.decoders.relay.lanes import inlined, int64, lowest_bit

BIT = np.uint64(1)


class BitRows(NamedTuple):
    """A matrix over GF(2). The functions here take `width`, past which all its words are zero."""

    words: np.ndarray
    used: np.ndarray  # for each row, bit w % 64 is set unless word w is zero


def new_rows(rows: int, columns: int) -> BitRows:
    """Zeroed rows. Only the words that are written take up memory."""
    return BitRows(np.zeros((rows, columns // 64 + 1), np.uint64), np.zeros(rows, np.uint64))


@inlined
def flip_bit(matrix: BitRows, row: int, column: int) -> None:
    """Flip one entry."""
    matrix.words[row, column >> 6] ^= BIT << np.uint64(column & 63)
    matrix.used[row] |= BIT << np.uint64(column >> 6 & 63)


@inlined
def clear_row(matrix: BitRows, row: int, width: int) -> None:
    """Zero a row."""
    used, matrix.used[row] = matrix.used[row], 0
    while used:
        word = lowest_bit(used)
        while word < width:
            matrix.words[row, np.uint64(word)] = 0
            word += 64
        used &= used - BIT


@inlined
def add(matrix: BitRows, row: int, other: int, width: int) -> None:
    """Add the row `other` to `row`."""
    used = matrix.used[other]
    matrix.used[row] |= used
    while used:
        word = lowest_bit(used)
        while word < width:
            matrix.words[row, np.uint64(word)] ^= matrix.words[other, np.uint64(word)]
            word += 64
        used &= used - BIT


@inlined
def occupied(matrix: BitRows, row: int, width: int, out: np.ndarray) -> int:
    """List the places of a row's non-zero words in `out`, and count them. Cancelled words are forgotten."""
    used, kept, count = matrix.used[row], np.uint64(0), int64(0)
    while used:
        word = lowest_bit(used)
        while word < width:
            filled = np.uint64(matrix.words[row, np.uint64(word)] != 0)
            out[np.uint64(count)] = word
            kept |= filled << np.uint64(word & 63)
            count += int64(filled)
            word += 64
        used &= used - BIT
    matrix.used[row] = kept
    return count


@inlined
def add_to_each(
    matrix: BitRows, chosen: np.ndarray, chosen_places: np.ndarray, vector: np.ndarray, places: np.ndarray
) -> None:
    """Add `vector` to each row whose bit is set in `chosen`. Each comes with its `occupied` places."""
    used = np.uint64(0)
    for word in places:
        used |= BIT << np.uint64(word & 63)
    for place in chosen_places:
        bits = chosen[place]
        while bits:
            row = np.uint64(64 * place + lowest_bit(bits))
            matrix.used[row] |= used
            for word in places:
                matrix.words[row, word] ^= vector[word]
            bits &= bits - BIT
