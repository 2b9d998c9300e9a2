"""The decoders by name, and what identifies one in a task's metadata."""

import dataclasses
import importlib.metadata
from collections.abc import Mapping
from typing import Any

import sinter

from qldpc_surgery.decoders.base import Decoder
from qldpc_surgery.decoders.exact import ExactRelay
from qldpc_surgery.decoders.external import tesseract
from qldpc_surgery.decoders.external.bposd import BpOsd
from qldpc_surgery.decoders.external.custom import CustomDecoder
from qldpc_surgery.decoders.external.matching import CorrelatedMatching, Matching
from qldpc_surgery.decoders.relay.decoder import RelayBpOsd
from qldpc_surgery.decoders.relay.settings import BEST, FAST
from qldpc_surgery.errors import InputError, check_choice, unknown

_PRESETS: dict[str, tuple[type[Decoder], dict[str, Any]]] = {
    "relay-bposd": (RelayBpOsd, {}),
    "relay-bposd-fast": (RelayBpOsd, FAST),
    "relay-bposd-best": (RelayBpOsd, BEST),
    "relay-bposd-exact": (ExactRelay, {}),
    "bposd": (BpOsd, {}),
    "pymatching": (Matching, {}),
    "correlated-matching": (CorrelatedMatching, {}),
    "tesseract": (tesseract.Tesseract, {}),
}


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """The decoders with their default settings, for sinter's `custom_decoders`.

    Returns:
        Each by its name. `tesseract` is among them if it is installed.

    Examples:
        >>> "relay-bposd" in qs.sinter_decoders()
        True
    """
    return {name: make_decoder(name) for name in _PRESETS if name != "tesseract" or tesseract.is_installed()}


def make_decoder(name: str, settings: Mapping[str, Any] | None = None) -> sinter.Decoder:
    """A sinter decoder with settings of your own.

    Args:
        name: A decoder's name. Or `module:function`, for a function that takes the settings as keywords and
            returns a sinter decoder or a dictionary of them, or `module:function:name` to choose from that
            dictionary.
        settings: Those that replace the defaults.

    Returns:
        A picklable `sinter.Decoder`.

    Examples:
        >>> qs.make_decoder("bposd", {"osd_order": 10}).osd_order
        10
    """
    if not isinstance(name, str):
        raise InputError(f"a decoder's name must be text, not {name!r}")
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(f"the settings of decoder {name} must be a table of names and values")
    settings = dict(settings or {})
    if ":" in name:
        return CustomDecoder(name=name, settings=settings)
    if name not in _PRESETS:
        raise unknown("decoder", name, [*_PRESETS, "module:function"])
    kind, preset = _PRESETS[name]
    known = [field.name for field in dataclasses.fields(kind)]
    for key in settings:
        if not known:
            raise InputError(f"decoder {name} has no settings, so {key!r} cannot be set")
        check_choice("setting", key, known, where=f"decoder {name}")
    return kind(**preset | settings)


def decoder_metadata(decoder: sinter.Decoder) -> dict[str, Any]:
    """Every setting of a decoder from `make_decoder`, and a `revision` that changes when its answers do."""
    if isinstance(decoder, CustomDecoder):
        # Nested, since the user's function may have a keyword named revision.
        return {"revision": decoder.revision, "settings": dict(sorted(decoder.settings.items()))}
    if not isinstance(decoder, Decoder):
        raise InputError(
            f"{type(decoder).__name__} does not come from make_decoder; its settings are unknown"
        )
    revision = str(decoder.revision)
    if decoder.library:
        revision += f"+{decoder.library}-{importlib.metadata.version(decoder.library)}"
    return dict(sorted({**dataclasses.asdict(decoder), "revision": revision}.items()))
