"""Archives, code pages, and headers of two rows."""

import gzip
import io
import zipfile

import pytest

from cbd_core import InputError, Settings
from cbd_core.data import limits
from cbd_core.data.tables import read_table
from cbd_core.data.units import guess, guess_with_doubts

PLAIN = b"area,estimate,se\nA,1.5,0.3\nB,2.5,0.4\nC,0.5,0.2\nD,1.1,0.5\n"
PLACES = {
    "cp1251": "Москва Тверь Казань Самара",
    "koi8-r": "Москва Тверь Казань Самара",
    "gb18030": "北京 上海 广东省 四川省",
    "big5": "臺北市 新北市 桃園市 高雄市",
    "cp932": "北海道 青森県 東京都 さいたま市",
    "euc-jp": "北海道 青森県 岩手県 宮城県 秋田県 山形県 福島県 東京都 大阪府 京都府 さいたま市",
    "cp949": "서울특별시 부산광역시 경기도 강원도",
    "cp1252": "Genève Århus Évry Åå",
}


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [gzip.compress(PLAIN), zipped(**{"d/t.csv": PLAIN, "__MACOSX/._t.csv": b"\0", "README": b"x"})],
    ids=["gzip", "zip"],
)
def test_a_packed_table_reads_as_the_plain_one(content):
    assert read_table(content).frame.equals(read_table(PLAIN).frame)
    with pytest.raises(InputError, match="cut off"):
        read_table(content[:-12])


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(table=data)])
def test_unpacking_stops_at_the_limit(pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", limits.MEGABYTE)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read_table(pack(PLAIN * 50_000))


def test_two_tables_in_an_archive_are_named():
    with pytest.raises(InputError, match="'a' and 'b'"):
        read_table(zipped(a=PLAIN, b=PLAIN))


@pytest.mark.parametrize("encoding", PLACES)
def test_code_pages_are_detected_and_previewed(encoding):
    names = PLACES[encoding].split()
    text = "area,estimate,se\n" + "".join(f"{name},1.5,0.3\n" for name in names)
    table = read_table(text.encode(encoding))
    assert table.frame.area.tolist() == names and encoding in table.warnings[0]
    assert table.previews[encoding] == " ".join(names[:3]) and len(table.previews) > 1


@pytest.mark.parametrize(
    ("top", "title"),
    [
        ("area,estimate,se\nunit,per 1000,per 1000\n", "se per 1000"),
        ("area,V1,V2\nName,Estimate,Standard error\n", "V2 Standard error"),
    ],
)
def test_a_second_row_describes_the_columns(top, title):
    content = top.encode() + PLAIN.partition(b"\n")[2]
    table = read_table(content)
    assert len(table.frame) == 4 and table.title(table.columns[2]) == title
    assert guess(table, Settings()).columns["se"] == (table.columns[2],)
    # Rows left out in an earlier release's saved analysis are counted with that row among them.
    assert len(read_table(content, reading=Settings.parse({}).reading).frame) == 5


def test_a_row_above_spans_its_columns():
    rows = "".join(f"S{n},{n + 3},{40 + n * n},{7 - n},{55 - 3 * n}\n" for n in (1, 4, 2, 6, 3))
    table = read_table(f",Control,,Treated,\nstudy,events,total,events,total\n{rows}".encode())
    assert guess_with_doubts(table, Settings())[0].columns["control_successes"] == ("events",)


@pytest.mark.parametrize("first", ["A,Suppressed,*", "A,pending,pending", "A,<5,not known"])
def test_a_first_unit_without_numbers_is_no_header(first):
    assert len(read_table(PLAIN.replace(b"\n", f"\n{first}\n".encode(), 1)).frame) == 5
