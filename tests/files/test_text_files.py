"""Labels, dictionaries and layouts as people save them."""

import gzip
import tracemalloc
import unicodedata

import pytest

import hwrc
from hwrc._ctc.word_lists import parse_word_list
from hwrc._datasets import load_samples
from hwrc._datasets.splitting import split


def parsed(text):
    words, frequencies = parse_word_list(text)
    return dict(zip(words, frequencies, strict=True)) if frequencies else words


TEXTS = ['"Café," she said', '"', "a; b", "1,5"]
TABLES = {
    "plain tabs": 'file\ttext\n0.jpg\t"Café," she said\n1.jpg\t"\n\n2.jpg\ta; b\n3.jpg\t1,5\n',
    "quoted tabs": '0.jpg\t"""Café,"" she said"\n1.jpg\t""""\n2.jpg\ta; b\n3.jpg\t1,5',
    "commas": 'Label,File Name\n"""Café,"" she said",0.jpg\n'
    '"""",1.jpg\na; b,2.jpg\n"1,5",3.jpg\n,\n',
    "unquoted commas": '0.jpg,"Café," she said\n1.jpg,"\n2.jpg,a; b\n3.jpg,1,5\n',
    "semicolons": 'sep=;\nMy lines\nimage;gt\n0.jpg;"""Café,"" she said"\n'
    '1.jpg;""""\n2.jpg;"a; b"\n3.jpg;1,5\n',
    "spaces": '0.jpg "Café," she said\n1.jpg "\n2.jpg a; b\n3.jpg 1,5\n',
}
SAVINGS = {
    "UTF-8": str.encode,
    "with a mark, CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "big-endian UTF-16": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "NFD": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("table", TABLES)
def test_label_tables(saved, table):
    for save in SAVINGS.values():
        samples = load_samples(saved("labels.txt", save(TABLES[table])))
        assert [(s.image.name, s.text) for s in samples] == [
            (f"{i}.jpg", t) for i, t in enumerate(TEXTS)
        ]


@pytest.mark.parametrize("label", ["σ", "של", "☐ ½°", "ſ"])
def test_valid_utf8_is_never_taken_for_a_code_page(saved, label):
    table = saved("a.tsv", f"/tmp/pytest-of-anna/pytest-0/words0/ox.jpg\t{label}\n")
    assert load_samples(table)[0].text == label


def test_a_quoted_sentence_in_a_plain_table_keeps_its_marks(saved):
    assert load_samples(saved("a.tsv", '0.jpg\t"The Key."\n1.jpg\tb\n'))[0].text == '"The Key."'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('0.jpg\t"Well, yes"\n1.jpg\tb\n', "line 1: .*could be text or quoting"),
        ("file\ttext\n0.jpg\ta\n1.jpg\n", "line 3: 1 fields"),
        ("0.jpg\t1\t2\ta\n", "cannot tell the columns"),
        ("0.jpg\tпривет мир".encode("cp1251"), "save it as UTF-8"),
        ("0.jpg\té\n".encode() + b"1.jpg\t\xe9", "save it as UTF-8"),
        ("0.jpg\ta".encode("utf-16-be"), "UTF-16 with no mark"),
        (b"PK\x03\x04", "workbook"),
        ("", "expected rows"),
    ],
)
def test_ambiguous_tables_are_refused(saved, content, cause):
    with pytest.raises(ValueError, match=rf"bad\.tsv: .*{cause}"):
        load_samples(saved("bad.tsv", content))


@pytest.mark.parametrize(
    "content",
    [
        "café\t1200\nthe end\t3\n",
        "word;count\n\ncafé;1 200\nthe end;3,0\n",
        '"café",1200\n"the end",3\n',
        "café 1000\nthe end 3\ncafé 200\n",
        "1200,café\n3,the end",
    ],
)
def test_word_lists_with_frequencies(saved, content):
    for save in SAVINGS.values():
        found = hwrc.Lexicon.from_file(saved("words", save(content)))
        assert found.__getstate__() == hwrc.Lexicon({"café": 1200, "the end": 3}).__getstate__()


@pytest.mark.parametrize("count", ["n/a", "", "1.200", "about 9"])
def test_a_doubtful_frequency_is_refused(saved, count):
    with pytest.raises(ValueError, match="words: line 2"):
        hwrc.Lexicon.from_file(saved("words", f"word;count\ncafé;{count}\nthe;35000\nend;7\n"))


def test_plain_word_lists(saved):
    found = hwrc.Lexicon.from_file(saved("words", ' café \n\n"the"\n1984\n'))
    assert found.__getstate__() == hwrc.Lexicon(["café", "the", "1984"]).__getstate__()


def test_images_beside_their_texts(saved, tmp_path):
    for name in ("a/10.png", "a/2.bin.png", "b/1.JPG"):
        saved(name, "")
        saved(name.partition(".")[0] + ".gt.txt", f" {name}\r\n")
    assert [(s.image.name, s.text[2:]) for s in load_samples(tmp_path)] == [
        (n, n) for n in ("2.bin.png", "10.png", "1.JPG")
    ]


def test_the_official_iam_layout_with_a_split_list(saved, tmp_path):
    saved("ascii/forms.txt", "# forms\nx01-000u 017 2 prt 7 5 52 36\n")
    words = saved(
        "ascii/words.txt",
        "# words\nx01-000u-00-00 ok 154 4 7 27 51 NP M Ps\nx01-000u-00-01 err 154 4 7 27 51 AT a\n"
        "x01-000-00-00 ok 154 4 7 27 51 AT the\n",
    )
    (word,) = load_samples(f"{words}::{saved('train.txt', 'x01-000u')}")
    assert (word.text, word.writer) == ("M Ps", "017")
    assert word.image == tmp_path / "words/x01/x01-000u/x01-000u-00-00.png"
    (line,) = load_samples(
        saved("ascii/lines.txt", "x01-000u-00 ok 154 19 4 7 16 89 So|,|it|'s|(|up|)|.\n")
    )
    assert (line.text, line.image.parts[-4]) == ("So, it's (up).", "lines")


def test_splitting_keeps_writers_apart(saved):
    samples = load_samples(saved("a.csv", "".join(f"{i}.png,text,w{i % 10}\n" for i in range(100))))
    train, valid = split(samples, 0.2, None, 0)
    assert (len(train), len(valid)) == (80, 20)
    assert not {s.writer for s in train} & {s.writer for s in valid}
    assert len({s.writer for s in split(samples, 0.2, "sample", 0)[1]}) > 2


@pytest.mark.parametrize("row", ["w{0}\t{0}", '"w{0}";{0},5', "w{0} {0}"])
def test_a_long_word_list_is_not_held_row_by_row(row):
    text = "\n".join(map(row.format, range(30_000)))
    tracemalloc.start()
    words = parsed(text)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (len(words), int(words["w29999"])) == (30_000, 29_999)
    assert peak < 1.6 * kept


def test_the_limit_holds_for_what_a_file_unpacks_to(saved, monkeypatch):
    monkeypatch.setattr("hwrc._files.text.MAX_TEXT_BYTES", 30 << 20)
    path = saved("big.arpa.gz", gzip.compress(b" " * (1 << 20)) * 40)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"big\.arpa\.gz: it unpacks to over"):
        hwrc.NgramModel(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 << 20


def test_running_out_of_memory_names_the_file(saved, monkeypatch):
    monkeypatch.setattr("hwrc._files.text._decode", lambda _: bytes(1 << 60))
    with pytest.raises(ValueError, match="words: there is not enough memory"):
        hwrc.Lexicon.from_file(saved("words", "a"))


@pytest.mark.parametrize("value", ["NaN", "Infinity", "n/a", "#DIV/0!", "#N/A", "NULL"])
def test_a_first_word_with_no_frequency_is_not_taken_for_a_heading(tmp_path, value):
    (tmp_path / "words.tsv").write_text(f"cafe\t{value}\ncat\t12\ndog\t7\n")
    with pytest.raises(ValueError, match=f"line 1: expected a frequency, not '{value}'"):
        hwrc.Lexicon.from_file(tmp_path / "words.tsv")


@pytest.mark.parametrize("delimiter", "\t;,| ")
def test_a_long_plain_word_list_reads_as_one_with_blank_lines(delimiter):
    rows = [f"é{i % 9000}x{delimiter}{i}" for i in range(12_000)]
    plain = parsed("\n".join(rows))
    assert plain == parsed("\n\n".join(rows))
    assert (len(plain), plain["é7x"]) == (9000, 7 + 9007)
    rows[11_000] = f"word{delimiter}many"
    with pytest.raises(ValueError, match="line 11001: expected a frequency"):
        parsed("\n".join(rows))
