from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hwrc._ctc.hypothesis import Hypothesis

_Floats = NDArray[np.float32]
_Box = tuple[float, float, float, float]
_Points = tuple[tuple[int, int], ...]
_Lengths = list[int] | None
_WordSpan = tuple[str, tuple[int, int], float]
_Line = TypeVar("_Line")
_Lighting = tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.uint8]]

VERSION: str
CANVAS_HEIGHT: int
CANVAS_INKED: float
CANVAS_X_HEIGHT: int
LETTER_WIDTH: float
LETTER_REACH: float
SAME_ROW: float
STEEPEST_PAGE: int
WIDEST_SPACE: float
PIXELS_PER_FRAME: int
LSTM_PANEL: int
PRODUCT_STRIP: int
WINOGRAD_TILE: int
WINOGRAD_POINT: float
LEVEL_SHIFT: int
MAX_PIXELS: int

def active_isa() -> str: ...
def available_isas() -> list[str]: ...
def select_isa(name: str) -> None: ...
def worker_count(tasks: int, threads: int) -> int: ...

class DctLayout:
    __members__: ClassVar[dict[str, DctLayout]]

def block_dct(
    images: NDArray[Any], block: int, layout: DctLayout, out: _Floats, threads: int
) -> None: ...
def block_idct(coefficients: _Floats, block: int, layout: DctLayout, out: _Floats) -> None: ...
def can_multiply() -> bool: ...
def multiply(left: _Floats, right: _Floats, out: _Floats, add: bool, threads: int, /) -> None: ...
def to_points(x: _Floats, points: _Floats, threads: int, /) -> None: ...
def from_points(points: _Floats, z: _Floats, sums: _Floats, threads: int, /) -> None: ...
def activate(
    z: _Floats,
    affine: _Floats,
    keep: _Floats,
    residual: _Floats | None,
    y: _Floats,
    threads: int,
    /,
) -> None: ...
def sum_gradient(
    z: _Floats, affine: _Floats, keep: _Floats, dy: _Floats, sums: _Floats, threads: int, /
) -> None: ...
def gradient_to_points(
    z: _Floats,
    affine: _Floats,
    keep: _Floats,
    dy: _Floats,
    terms: _Floats,
    points: _Floats,
    threads: int,
    /,
) -> None: ...
def gradient_from_points(
    points: _Floats, dy: _Floats | None, keep: _Floats, dx: _Floats, threads: int, /
) -> None: ...
def recur(
    gates: _Floats,
    cells: _Floats,
    states: _Floats,
    keep: _Floats,
    weights: _Floats,
    backwards: bool,
    threads: int,
    /,
) -> None: ...
def pack_rows(
    spans: NDArray[np.int64], total_width: int, gap: int
) -> list[tuple[NDArray[np.int64], int]]: ...
def keep_freed_memory() -> None: ...
def augment(
    pixels: NDArray[np.uint8],
    slots: NDArray[np.int64],
    distortions: _Floats,
    papers: _Floats | None,
    height: int,
    width: int,
    block: int,
    layout: DctLayout,
    out: _Floats,
    threads: int,
) -> None: ...

class JpegFile:
    width: int
    height: int
    orientation: int
    foreign_kind: str
    def __init__(self, data: bytes) -> None: ...
    def decode(self, keep: int) -> _Floats: ...
    def decode_compact(self, keep: int) -> NDArray[np.int16]: ...

class Region:
    box: _Box
    thickness: float
    def __init__(
        self,
        box: _Box,
        upper: Sequence[float] = ...,
        lower: Sequence[float] = ...,
    ) -> None: ...
    def polygon(self) -> _Points: ...
    def inverted(self) -> Region: ...
    def mirrored(self, width: int, height: int, across: bool, down: bool) -> Region: ...

class Source:
    def scaled(self, box: _Box, width: int, height: int) -> _Floats: ...
    def preview(self, width: int, height: int, threads: int = 1) -> NDArray[np.uint8]: ...

class Picture:
    shape: tuple[int, int, int]  # These are its width, height and orientation.
    is_jpeg: bool
    foreign_kind: str
    @staticmethod
    def from_pixels(pixels: NDArray[np.uint8], orientation: int, /) -> Picture: ...
    @staticmethod
    def from_jpeg(data: bytes, orientation: int | None, /) -> Picture: ...
    def stored(self) -> NDArray[np.uint8]: ...
    def may_be_a_line(self) -> bool: ...
    def whole(self) -> Region: ...
    def oriented(self, orientation: int, /) -> Picture: ...
    def no_finer_than(self, step: float, /) -> Picture: ...
    def source(self, step: float, /) -> Source: ...
    def sufficient_source(self, step: float, /) -> Source: ...

def sound_fax_rows(code: bytes, k: int, aligned: bool, width: int, height: int, /) -> int: ...
def open_jpegs(sources: list[Any], limit: int, /) -> list[Picture | None]: ...
def read_coefficients(
    sources: list[Any], keep: int, threads: int, /
) -> list[tuple[_Floats, int, int, int] | None]: ...

class FrontEnd:
    def __init__(self, by_core: bool, block: int, layout: DctLayout, /) -> None: ...

class Canvas:
    width: int
    region: Region
    x_height: float
    extent: tuple[float, float]
    pixels: _Floats
    inputs: _Floats
    def __init__(self, pixels: _Floats, region: Region, front_end: FrontEnd, /) -> None: ...
    def box(self, begin: int, end: int, /) -> _Box: ...
    def baseline(self) -> _Points: ...
    def enlarged(self, across: float, down: float, shear: float = 0) -> Canvas: ...

def line_canvas(
    picture: Picture, region: Region, front_end: FrontEnd, height: int, /
) -> Canvas | None: ...
def plain_line(picture: Picture, front_end: FrontEnd, /) -> Canvas | None: ...
def expected_step(thickness: float, height: int, /) -> float: ...
def enlargement(width: float, characters: int, /) -> tuple[float, float]: ...
def pack_canvases(groups: list[list[Canvas]], /) -> list[NDArray[np.uint8]]: ...
def enter_stage(stage: int, /) -> int: ...
def stage_seconds() -> list[float]: ...

class Character:
    def __init__(
        self,
        is_word: bool,
        is_digit: bool,
        is_letter: bool,
        is_upper: bool,
        is_lower: bool,
        spelling: str,
    ) -> None: ...

class LanguageRescorer:
    def __init__(
        self,
        decoder: Decoder,
        characters: dict[str, Character],
        weights: Sequence[float],
        protect: bool,
        /,
    ) -> None: ...
    def weigh(
        self, greedy: Sequence[_WordSpan], best: Sequence[_WordSpan], /
    ) -> list[tuple[str, list[float]]]: ...

class Reading:
    error: str
    is_blank: bool
    canvas: Canvas
    pruned: bytes
    logits: _Floats
    def greedy_words(self) -> list[tuple[str, float]]: ...
    def choose(
        self,
        decoder: Decoder,
        plain: str,
        text: str,
        others: Sequence[Reading],
        support: Sequence[float],
        is_final: bool,
        /,
    ) -> None: ...
    def larger_canvas(self, unsure: float) -> Canvas | None: ...

class Evidence:
    characters: int
    confidence: float
    area: float
    def __init__(self, readings: list[Reading], /) -> None: ...

LETTER_COSTS_PER_NAT: float

class LanguageIdentifier:
    def __init__(self, table: bytes, kinds: list[int], /) -> None: ...
    # These are each language's cost in nats, and the numbers of letters and of signs.
    def costs(self, readings: list[Reading], /) -> tuple[list[float], int, int]: ...

class ResultMaker(Generic[_Line]):
    def __init__(self, line: type[_Line], word: type, /) -> None: ...
    def line(self, reading: Reading, block: int, /) -> _Line | None: ...

class LineBreaks:
    def __init__(
        self,
        capitals: list[int],
        full_stop: int,
        comma: int,
        capital_nats: float,
        comma_nats: float,
        /,
    ) -> None: ...

class LineScorer:
    def __init__(self, decoder: Decoder, front_end: FrontEnd, spaces: list[int], /) -> None: ...
    def score(self, jobs: list[Any], engine: object, threads: int, /) -> list[Reading]: ...
    def weigh_line_breaks(self, lines: list[Reading], breaks: LineBreaks, /) -> None: ...

class LineDecoder:
    def __init__(
        self, search: Decoder | None, rescorer: LanguageRescorer | None, symbols: list[int], /
    ) -> None: ...
    def decode(self, readings: list[Reading], threads: int, /) -> None: ...

class Centerline:
    xs: _Floats
    ys: _Floats
    x_height: float
    is_faint: bool
    room: tuple[float, float]
    def __init__(self, xs: _Floats, ys: _Floats, x_height: float, /) -> None: ...
    def deskewed(self, degrees: float, /) -> tuple[float, float, float, tuple[float, float]]: ...

class PageStats:
    length: float
    x_height: float
    angle: float

class PageMaps:
    core: _Floats
    ends: _Floats
    stats: PageStats | None

class Detection:
    grey: NDArray[np.uint8]
    maps: PageMaps
    crosswise: PageStats | None
    stats: PageStats | None
    def uprightness(self, line: Centerline, /) -> float: ...

class LineFinder:
    def __init__(
        self, network: UNet, multiple: int, unit_x_height: float, tile: int, /
    ) -> None: ...
    def outputs(self, grey: NDArray[np.uint8], threads: int, /) -> _Floats: ...
    def maps(self, grey: NDArray[np.uint8], threads: int, /) -> PageMaps: ...
    def detect(
        self, picture: Picture, step: float, decoded_for: float, threads: int, /
    ) -> Detection: ...
    def trace(
        self, picture: Picture, detection: Detection, threads: int, /
    ) -> tuple[list[Centerline], list[Centerline], float, _Lighting]: ...

CONTRAST_VALUES: list[float]

def reduced_part(
    picture: Picture, step: float, x: float, y: float, side: int, /
) -> NDArray[np.uint8]: ...
def reduced(
    picture: Picture, step: float, decoded_for: float, threads: int, /
) -> NDArray[np.uint8]: ...
def ink_share(picture: Picture, step: float, /) -> float: ...
def contrast_of(grey: NDArray[np.uint8], /) -> NDArray[np.uint8]: ...
def core_thickness(x_height: float, /) -> float: ...
def lighting_of(grey: NDArray[np.uint8], centerlines: list[Centerline], /) -> _Lighting: ...
def trace_lines(core: _Floats, end: _Floats, x_height: _Floats, /) -> list[Centerline]: ...
def warp_affine(
    grey: NDArray[np.uint8], matrix: list[float], width: int, height: int, border: int, /
) -> NDArray[np.uint8]: ...
def count_rules(darkness: NDArray[np.uint8], /) -> int: ...
def long_rules(
    darkness: NDArray[np.uint8], top: int, bottom: int, degrees: float, /
) -> list[tuple[float, float]]: ...
def outline_lines(
    centerlines: list[Centerline],
    darkness: NDArray[np.uint8],
    paper: NDArray[np.uint8],
    light_ink: NDArray[np.uint8],
    width: int,
    height: int,
    threads: int,
    /,
) -> list[tuple[Region, float] | None]: ...

class Convolution:
    def __init__(
        self,
        weights: _Floats,
        biases: _Floats,
        stride: int,
        residual: bool,
        has_seven_bits: bool,
        /,
    ) -> None: ...

class UNet:
    def __init__(
        self,
        down: list[list[Convolution]],
        up: list[Convolution],
        weights: _Floats,
        biases: _Floats,
        /,
    ) -> None: ...
    def run(self, planes: _Floats, /) -> _Floats: ...

class Network:
    def __init__(self, mean_gain: float, /) -> None: ...
    def add_convolution(self, layer: Convolution, /) -> None: ...
    def add_lstm(self, inputs: _Floats, biases: _Floats, recurrent: _Floats, /) -> None: ...
    def set_head(self, weights: _Floats, biases: _Floats, /) -> None: ...
    def run(self, lines: list[_Floats], /) -> list[_Floats]: ...

class ScoreKind:
    __members__: ClassVar[dict[str, ScoreKind]]
    def __int__(self) -> int: ...

class NgramModel:
    order: int
    is_hashed: bool
    def __init__(self, arpa: bytes) -> None: ...
    @staticmethod
    def from_kenlm(file: np.ndarray, /) -> NgramModel: ...
    def vocabulary(self) -> list[str]: ...
    def score(self, tokens: list[str], /) -> float: ...

class Options:
    blank: int
    beam_width: int
    prune: bool
    pattern: str | None
    open_ended: bool
    spellings: list[str]
    repeated_tokens: bool
    subwords: bool
    reverse: bool
    def set_lexicon(
        self,
        words: str,
        frequencies: NDArray[np.float64],
        other_forms: str,
        word_chars: str,
        oov_penalty: float | None,
        frequency_weight: float,
        /,
    ) -> None: ...
    def set_bigram(
        self, corpus: str, smoothing: float, forecast: bool, smooth_first_word: bool, /
    ) -> None: ...
    def set_lm(
        self,
        model: NgramModel,
        over_words: bool,
        weight: float,
        bonus: float,
        unknown_bonus: float,
        character_cost: float,
        /,
    ) -> None: ...
    def add_alias(self, spelling: str, token: str, /) -> None: ...
    def add_boost(self, text: str, bonus: float, /) -> None: ...

class HypothesisMaker:
    def __init__(self, hypothesis: type, word: type, /) -> None: ...

class Decoder:
    classes: int
    beam_width: int
    has_lexicon: bool
    reverse: bool
    def __init__(self, tokens: list[str], options: Options, /) -> None: ...
    def texts(
        self,
        scores: NDArray[Any],
        lengths: _Lengths,
        kind: ScoreKind,
        threads: int,
        greedy: bool,
        /,
    ) -> list[str]: ...
    def hypotheses(
        self,
        maker: HypothesisMaker,
        scores: NDArray[Any],
        lengths: _Lengths,
        kind: ScoreKind,
        threads: int,
        nbest: int,
        /,
    ) -> list[list[Hypothesis]]: ...
    def texts_of_paths(self, heads: Any, labels: Any, threads: int, /) -> list[str]: ...
    def hypotheses_of_paths(
        self, maker: HypothesisMaker, heads: Any, labels: Any, details: Any, lengths: list[int], /
    ) -> list[list[Hypothesis]]: ...
    def align(
        self, maker: HypothesisMaker, scores: NDArray[Any], kind: ScoreKind, text: str, /
    ) -> list[Hypothesis]: ...
    def score(
        self,
        scores: NDArray[Any],
        lengths: list[int] | None,
        kind: ScoreKind,
        threads: int,
        texts: list[list[str]],
        /,
    ) -> list[list[tuple[float, float]]]: ...
    def correct(self, text: str, max_distance: int, /) -> str: ...
    def save(self) -> NDArray[np.uint8]: ...
    @staticmethod
    def load(data: NDArray[np.uint8], /) -> Decoder: ...
    def knows(self, text: str, /) -> bool: ...
    def completion(self, text: str, /) -> str: ...
    def unspellable(self) -> tuple[int, str]: ...
    def packed(self) -> NDArray[np.uint8]: ...
    def column_tokens(self) -> list[str]: ...

class Stream:
    def __init__(self, decoder: Decoder, nbest: int, kind: ScoreKind, /) -> None: ...
    def feed(self, scores: NDArray[Any], /) -> None: ...
    def partial(self) -> str: ...
    def finish(self, maker: HypothesisMaker, /) -> list[Hypothesis]: ...

class WordSearchOptions:
    def __init__(
        self,
        beam_width: int,
        beam_prune_logp: float,
        token_min_logp: float,
        prune_history: bool,
        hotwords: list[str],
        hotword_weight: float,
        alpha: float,
        beta: float,
        unknown_offset: float,
        scores_boundary: bool,
        /,
    ) -> None: ...

class WordSearch:
    def __init__(
        self,
        labels: list[str],
        subwords: bool,
        lm: NgramModel | None,
        unigrams: list[str] | None,
        /,
    ) -> None: ...
    def search(
        self, scores: NDArray[Any], options: WordSearchOptions, /
    ) -> Sequence[tuple[Sequence[tuple[str, tuple[int, int]]], float, float]]: ...

# These are the tokens, the words, the score and the tokens' frames.
LexiconPath = tuple[list[int], list[int], float, list[int]]

class LexiconSearchOptions:
    def __init__(
        self,
        classes: int,
        blank: int,
        silence: int,
        beam_width: int,
        tokens_per_frame: int,
        beam_threshold: float,
        lm_weight: float,
        word_score: float,
        unknown_score: float,
        silence_score: float,
        log_add: bool,
        /,
    ) -> None: ...

class LexiconSearch:
    def __init__(
        self,
        options: LexiconSearchOptions,
        lm: NgramModel | None,
        words: list[str],
        entries: list[tuple[int, list[int]]],
        /,
    ) -> None: ...
    def search(
        self, scores: NDArray[Any], lengths: list[int] | None, threads: int, nbest: int, /
    ) -> Sequence[Sequence[LexiconPath]]: ...

class LexiconRun:
    def __init__(self, search: LexiconSearch, /) -> None: ...
    def feed(self, scores: NDArray[Any], /) -> None: ...
    def results(self, nbest: int, /) -> Sequence[LexiconPath]: ...

COSTS_PER_NAT: int
PRUNED_COST: int
UNMARKED_BREAK_COST: int
NO_MATCH: int

def prune_scores(
    scores: NDArray[Any],
    lengths: _Lengths,
    kind: ScoreKind,
    threads: int,
    symbols: list[int],
    reverse: bool,
    /,
) -> list[bytes]: ...
def favouring(line: bytes, text: list[int], /) -> bytes: ...
def count_frames(stream: bytes, /) -> int: ...

# Each symbol gets its first frame, the frame after its last, and its cost.
def force(line: bytes, text: list[int], /) -> tuple[tuple[int, int, int], ...]: ...

MAX_TRANSCRIPT_SYMBOLS: int
BLOCKED_SYMBOL: int

def align_transcript(
    lines: list[bytes],
    symbols: NDArray[np.uint16],
    break_costs: NDArray[np.uint8],
    jump: int,
    short_jump: int,
    chance_share: float,
    /,
) -> tuple[tuple[int, int, float], ...]: ...

class QueryGraph:
    def __init__(
        self, channels: list[int], states: list[tuple[int, list[int], bool, bool, bool]], /
    ) -> None: ...
    def best_costs(self, streams: Sequence[bytes], /) -> bytes: ...
    def matches(self, stream: bytes, max_cost: int, /) -> list[tuple[int, int, int]]: ...
