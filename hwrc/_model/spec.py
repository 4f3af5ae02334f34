"""What a model file says about itself. Both file kinds keep it as JSON under one metadata key."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hwrc import _core
from hwrc._model.calibration import Calibration
from hwrc._runtime.checks import check_format, whole_number

FORMAT_VERSION = 2  # From version 2, weights may be stored as integers with scales.
METADATA_KEY = "hwrc"
PIXELS_PER_FRAME = _core.PIXELS_PER_FRAME


@dataclass(frozen=True)
class FrontEnd:
    """How an image becomes the network's input.

    `canvas` is "box" for the papers' 128 x 32 word box, and otherwise names a canvas of any width.
    "core" sizes a line by its small letters, and "line" by all the strokes in its region.
    `block` is the side of the DCT's blocks; 1 leaves the pixels as they are.
    """

    canvas: Literal["core", "line", "box"]
    block: int
    layout: Literal["planes", "mosaic"]

    def __post_init__(self) -> None:
        kinds = {"core": (4, 8), "line": (4, 8), "box": (1, 4, 8)}
        if self.block not in kinds.get(self.canvas, ()) or self.layout not in ("planes", "mosaic"):
            raise ValueError(f"unknown front end {dataclasses.astuple(self)}")

    @property
    def any_width(self) -> bool:
        return self.canvas != "box"

    @property
    def column(self) -> int:
        """Canvas widths are multiples of this."""
        return max(self.block, PIXELS_PER_FRAME)


@dataclass(frozen=True)
class ModelSpec:
    alphabet: tuple[str, ...]  # The network's columns from 1 on. Column 0 is the blank.
    front_end: FrontEnd
    architecture: dict[str, Any]  # "name", and the network's arguments.
    level: Literal["word", "line"] = "line"  # A word model has seen no line, and cannot read one.
    calibration: Calibration | None = None  # Without one, reading takes DEFAULT_CALIBRATION.

    def frames(self, width: int) -> int:
        """Counts a canvas's frames. The CRNN's last convolution is not padded, and loses one."""
        lost = 1 if self.architecture["name"] == "crnn" else 0
        return width // PIXELS_PER_FRAME - lost

    def to_metadata(self) -> dict[str, str]:
        fields = {"format": FORMAT_VERSION, **dataclasses.asdict(self)}
        del fields["calibration"]
        if self.calibration:
            fields["calibration"] = self.calibration.to_json()
        return {METADATA_KEY: json.dumps(fields, ensure_ascii=False)}

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, str] | None, name: str) -> "ModelSpec":
        fields = versioned_json(metadata, METADATA_KEY, FORMAT_VERSION, name, "model")
        try:
            _check_sizes(fields)
            return cls(
                tuple(fields["alphabet"]),
                _front_end(**fields["front_end"]),
                dict(fields["architecture"]),
                fields["level"],
                Calibration.from_json(fields["calibration"]) if "calibration" in fields else None,
            )
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{name}: the model's metadata is damaged: {error}") from None


def _front_end(canvas: Any, **others: Any) -> FrontEnd:
    """Stored models have two names for the canvas "core"."""
    return FrontEnd("core" if canvas == "roomy" else canvas, **others)


def _check_sizes(fields: dict[str, Any]) -> None:
    """A network is built from them before its weights are compared with it."""
    architecture = dict(fields["architecture"])
    if not isinstance(architecture["name"], str) or fields["level"] not in ("word", "line"):
        raise ValueError("the network's name or the level is unknown")
    if not all(isinstance(token, str) for token in fields["alphabet"]):
        raise ValueError("the alphabet is not text")
    for name in architecture.keys() & {"block", "maps", "features", "hidden", "layers"}:
        for size in architecture[name] or [None] if name == "maps" else [architecture[name]]:
            whole_number(name, size, 1, 64 if name == "layers" else 4096)
    if architecture.get("block", fields["front_end"]["block"]) != fields["front_end"]["block"]:
        raise ValueError("the network and the front end have different blocks")


def versioned_json(
    metadata: Mapping[str, str] | None, key: str, newest: int, name: str, kind: str
) -> dict[str, Any]:
    """The JSON object under `key`, once its "format" is known to be one that this release reads."""
    if not metadata or key not in metadata:
        raise ValueError(f"{name}: not an hwrc {kind}: its metadata has no '{key}' entry")
    try:
        fields = dict(json.loads(metadata[key]))
        version = int(fields.pop("format"))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{name}: the {kind}'s metadata is damaged: {error}") from None
    check_format(f"{name}: the {kind}", version, newest)
    return fields
