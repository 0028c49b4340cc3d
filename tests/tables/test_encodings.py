"""Text files in the code pages that spreadsheets save. All tables are synthetic, with labels written by a model."""

import random
import re
import subprocess
import sys

import pytest

from solver_service.study.text import UndecodableError, decode
from tests.support import refusal, solved, values

RUSSIAN = "Зерно,Нефть и газ,Связь,Услуги,Москва,Новосибирск"
JAPANESE = "食料品,自動車,情報通信,サービス,北海道,大阪府"
SAVED = [
    ("gb18030", "粮食,石油加工,汽车制造,信息服务,北京,广东"),
    ("cp950", "稻穀,石油煉製,電子零組件,資訊服務,臺北市,高雄市"),
    ("cp932", JAPANESE),
    ("cp932", "ﾄｳｷｮｳ,ｵｵｻｶ,ﾅｺﾞﾔ,ｻｯﾎﾟﾛ,ﾌｸｵｶ,ｾﾝﾀﾞｲ"),
    ("euc-jp", JAPANESE),
    ("cp949", "곡물,석유제품,자동차,정보통신,서울,부산"),
    ("windows-1251", RUSSIAN),
    ("windows-1251", RUSSIAN.upper()),
    ("windows-1251", "Зерно,Нафта і газ,Послуги,Київ,Львів,Запоріжжя"),  # noqa: RUF001
    ("koi8-r", RUSSIAN),
    ("cp866", RUSSIAN),
    ("windows-1253", "Σιτηρά,Πετρέλαιο,Ναυτιλία,Υπηρεσίες,Αττική,Κρήτη"),
    ("windows-1255", "תבואה,יהלומים,תקשורת,שירותים,ירושלים,חיפה"),
    ("cp874", "ข้าว,ยางพารา,ยานยนต์,บริการ,กรุงเทพ,เชียงใหม่"),
    ("windows-1256", "الحبوب,النفط,الاتصالات,الخدمات,القاهرة,الرياض"),
    ("windows-1256", "گندم,پوشاك,خودرو,خدمات,تهران,اصفهان"),
    ("windows-1256", "نقل,Pêche,Pétrole,Bâtiment,Santé,Béjaïa"),
    ("windows-1250", "Zboża,Węgiel,Łączność,Usługi,Łódź,Śląskie"),
    ("windows-1250", "Pšenice,Dřevo,Léčiva,Pojišťovnictví,Plzeň,Středočeský,Kroměříž,České Budějovice,Třebíč"),
    ("windows-1254", "Tahıl,Fındık,Taşımacılık,İletişim,İstanbul,Muğla,Şanlıurfa,Eskişehir"),  # noqa: RUF001
    ("windows-1257", "Grūdai,Trąšos,Ryšiai,Klaipėda,Panevėžys,Šiaulių,Telšių,Marijampolė"),
    ("windows-1258", "Lu\u0301a ga\u0323o,Nông nghiê\u0323p,Điê\u0323n,Thương ma\u0323i,Hà Nô\u0323i"),
    ("windows-1252", "Blé,Pétrole,Télécommunications,Hôtellerie,Île-de-France,Rhône"),
    ("windows-1252", "Sjávarútvegur,Iðnaður,Þjónusta,Ísafjörður,Húsavík,Norðurland"),
    ("windows-1252", "São Paulo,Zürich,Málaga,Århus,Tromsø,Besançon,Forlì,Gießen,A Coruña"),
    ("windows-1252", "Rice¹,Oil¹,Gas (m³),Coal³,Sales £m,Debt £bn"),
]
PLAIN_ROWS = b"farming,1234.5,678.9\r\n" * 100_000


def table(labels):
    rows = (f"{label},{100 + 7 * place}.5,{place}\r\n" for place, label in enumerate(labels.split(",")))
    return "sector,2019,2020\r\n" + "".join(rows)


@pytest.mark.parametrize(("code_page", "labels"), SAVED, ids=[code_page for code_page, _ in SAVED])
def test_a_small_table_opens_and_its_code_page_is_named(code_page, labels):
    assert decode(table(labels).encode(code_page)) == (table(labels), code_page)


@pytest.mark.parametrize("code_page", ["gb18030", "cp932", "cp949", "windows-1251"])
@pytest.mark.parametrize("padding", ["", "x"])
def test_more_labels_than_are_sampled(code_page, padding):
    """With one padding or the other, the sample ends inside a character of two bytes."""
    labels = dict(SAVED[::-1])[code_page].split(",")
    text = table(padding + ",".join(a + b + c for a in labels for b in labels for c in labels).lower())
    assert decode(text.encode(code_page)) == (text, code_page)


@pytest.mark.parametrize(
    "label",
    [
        *("café", "Öl", "Å", "à", "ß", "ÖÄ", "été", "AÇÃO", "Größe", "Tromsø", "Forlì", "Iðnaður", "Men\u2019s"),
        *("€", "£m", "£5", "1\xa0234", "\u2013", "[m³]", "°C", "Total¹", "Nº"),
    ],
)
def test_one_or_two_accents_or_signs_are_western(label):
    text = table(f"farming,{label},services")
    assert decode(text.encode("cp1252")) == (text, "windows-1252")


@pytest.mark.parametrize("habit", ["\xa0\xa0\xa0\xa0{}", "{}¹", "{}³", "{}_£m", "{}\u2019s", "{}\xa0goods"])
def test_a_sign_on_every_label_is_western(habit):
    sectors = "Rice,Wheat,Coal,Steel,Oil,Gas,Food,Trade,Fish,Meat,Milk,Wood,Paper,Glass,Road,Rail,Water,Waste,Power"
    text = table(",".join(map(habit.format, sectors.split(","))))
    assert decode(text.encode("cp1252")) == (text, "windows-1252")


def test_labels_are_found_after_megabytes_of_numbers():
    text, assumed = decode(PLAIN_ROWS + table(RUSSIAN).encode("cp1251"))
    assert assumed == "windows-1251"
    assert text.endswith(table(RUSSIAN))


def test_numbers_with_no_break_spaces_do_not_crowd_out_the_labels():
    numbers = "".join(f"x;{number:,}\n".replace(",", "\xa0") for number in range(1000, 90_000))
    assert decode((numbers + table(RUSSIAN)).encode("cp1251"))[1] == "windows-1251"


def test_weak_evidence_is_a_question_that_shows_each_reading():
    """These two Korean syllables are also two everyday Chinese characters."""
    with pytest.raises(UndecodableError, match="code page is not clear") as caught:
        decode(table("철강").encode("cp949"))
    readings = dict(re.findall(r"(\S+) \('(.*?)'\)", str(caught.value)))
    assert readings["cp949"] == "철강"
    assert readings["gb18030"] == "철강".encode("cp949").decode("gb18030")


def study(tmp_path, labels, code_page, **settings):
    first, second = labels
    (tmp_path / "prior.csv").write_text(f",a,b\n{first},1,2\n{second},2,4\n", encoding=code_page)
    data = {
        "prior": {"file": tmp_path / "prior.csv", **settings},
        "row_totals": [{"label": first, "value": 4}, {"label": second, "value": 6}],
        "column_totals": [{"label": "a", "value": 5}, {"label": "b", "value": 5}],
    }
    return {"formulation": "balance", "data": data, "options": {"method": "ras"}}


def test_a_study_says_which_code_page_it_took(tmp_path):
    base = solved(study(tmp_path, ("农产品加工", "交通运输业"), "gbk"))["base"]
    assert values(base, "balanced")["交通运输业", "a"] == pytest.approx(6 * 5 / 10)
    assert "gb18030" in " ".join(base.warnings)


def test_the_setting_answers_the_question(tmp_path):
    message = refusal(study(tmp_path, ("철강", "other"), "cp949"))
    assert "cp949" in message
    assert "`encoding`" in message
    base = solved(study(tmp_path, ("철강", "other"), "cp949", encoding="cp949"))["base"]
    assert values(base, "balanced")["철강", "a"] == pytest.approx(4 * 5 / 10)


@pytest.mark.parametrize("labels", [RUSSIAN, JAPANESE, "café,café,café,café,café,café"])
@pytest.mark.parametrize("before", [b"", PLAIN_ROWS], ids=["short", "long"])
def test_utf8_with_a_stray_byte_is_refused_by_line(labels, before):
    line = before.count(b"\n") + 8
    with pytest.raises(UndecodableError, match=f"^line {line} is not UTF-8 text$"):
        decode(before + table(labels).encode() + b"p\xeache,1,2\r\n")


def test_a_wrong_setting_is_refused():
    with pytest.raises(UndecodableError, match="line 2 is not utf-8 text"):
        decode(table(RUSSIAN).encode("cp1251"), "utf-8")
    with pytest.raises(UndecodableError, match="no text encoding 'klingon'"):
        decode(b"a,b", "klingon")


def test_binary_data_is_not_text():
    with pytest.raises(UndecodableError, match="not a text file"):
        decode(random.Random(0).randbytes(5000))


def test_a_unicode_file_does_not_load_the_detector():
    script = "import sys; from solver_service.study.text import decode; decode(b'caf\\xc3\\xa9'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "solver_service.study.text" in loaded
    assert "charset_normalizer" not in loaded
