"""Weighs code pages by how much the text that each gives looks like its languages."""

import re
from collections.abc import Callable

# Most pairs of bytes are a letter in each East Asian code page, but seldom a common one.
_KOREAN = (
    "가각간갈감갑강개객거건검게격견결겹경계고곡골공과관광괴교구국군굴궁권귀규균그극근글금급기긴길"
    "김까나낙난날남납내냉너널네년념노녹논농높뇨누눈뉴는늘능니다단달담답당대더덕데도독돌동두둔드득"
    "들등디라락란람랑래랜램략량러럭런레려력련렬령례로록론료룡루류륙륜률르른를름릉리린릴림립마막만"
    "말망매맥머먼메면명모목몽묘무문물미민밀및바박반발밤방배백버번범법베벽변별병보복본봉부북분불브"
    "블비빈사삭산살삼상새색생서석선설섬성세센셔소속손솔송수숙순술스습승시식신실심십쌍아악안알암압"
    "앙애액야약양어억언업없에엔여역연열염영예오옥온올옹와완왕외요용우욱운울원월웨위유육윤율은을음"
    "읍응의이익인일임입있자작잔잠장재저적전절점접정제조족존졸종좌주죽준중즈증지직진질집징차착참창"
    "채책처척천철첨청체초촌총최추축춘출충취측층치침카캠커컨케코콜크클키타탁탄탑태택터털테토톤톨통"
    "퇴투트특티파판팔패퍼페편평폐포폭표풍품프플피필하학한할함합항해행향허현혈협형혜호혼홍화확환활"
    "황회획횡효후훈휴흥희힐"
)
_CHINESE = (
    "的一是不了人在有中大上下小年月日时時间間期数數量率总總计計合均值名称稱号號类類型别別地区區域"
    "省市县縣镇鎮村城州京津沪庆慶海江河湖山川林岛島湾灣门門口港站场場机機车車船航线線路道桥橋街铁"
    "鐵公交通运運输輸客货貨旅流吞吐集装裝箱柜櫃吨噸进進出入内內外东東西南北高低新台臺国國民全长長"
    "广廣深圳宁寧波连連青天厦廈苏蘇杭武汉漢成都重安阳陽沙福建浙云雲贵貴辽遼吉黑龙龍哈尔爾滨濱雄基"
    "隆桃园園竹花莲蓮嘉义義宜兰蘭香澳洋浦事故死亡伤傷件次行速度平方向份季周金额額业業务務物品单單"
    "位部分本前后後发發到达達点點乘降阪神戸横浜屋駅"
)
# The letters beyond ASCII that one language uses.
_WESTERN = (
    *("äöüß", "àâæçéèêëîïôœùûüÿ", "áéíñóúüªº", "áàâãçéêíóôõúªº", "àèéìíòóù", "åæøéóòô"),
    *("åäöéšž", "áðéíóúýþæö", "àçéèíïóòúü"),
)
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíľňóôřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_TURKISH = ("çğıöşüâ",)
_BALTIC = ("āčēģīķļņšūž", "ąčęėįšųūž", "äõöüšž")
# Letters of other code pages, read as Western ones, stand where Western spelling has none.
_UNWESTERN = re.compile(
    r"ñ(?![aeiouáéíóú])|õ(?!e)|ã(?![oe]|\b)|[a-z][ºª][a-z]|[ýþð]|[ìù][a-z]|[aeou]ò|ò[aeiou]"
    r"|è[aeiouáéí]|\bè[a-z]|[a-z]è\b(?<![cfl]è)|ø[eiaíá]|iæ\b|(?:[csr]z|i)ê|[a-z]â[jz]|î[gdk]",
    re.IGNORECASE,
)
_SIGNS = "°€£¥§±×·–—‘’“”„«»…©®™µ\xa0"  # noqa: RUF001


def ranked_code_pages(sample: bytes) -> list[tuple[str, float]]:
    """Each with its fit from 0 to 1, the best first. Of equals, the commoner comes first."""
    judges: dict[str, Callable[[str], float]] = {
        "cp949": lambda text: _common_share(text, _KOREAN),
        "cp1252": _western_share,
        "gb18030": lambda text: max(_common_share(text, _CHINESE), _everyday_chinese(text)),
        "cp950": lambda text: _common_share(text, _CHINESE),
        "cp932": lambda text: _common_share(text, _CHINESE + _letters("ぁ", "ヶ")),
        "cp1250": lambda text: _alphabet_share(text, _CENTRAL),
        "cp1254": lambda text: _alphabet_share(text, _TURKISH),
        "cp1257": lambda text: _alphabet_share(text, _BALTIC),
        "iso8859_2": lambda text: _alphabet_share(text, _CENTRAL),
        "euc_jp": lambda text: _common_share(text, _CHINESE + _letters("ぁ", "ヶ")),
        "cp850": _western_share,
        "mac_roman": _western_share,
        "cp1251": lambda text: _word_share(text, "[А-Яа-яЁёІіЇїЄє]"),  # noqa: RUF001
        "cp1253": lambda text: _word_share(text, "[Ά-ώ]"),
        "cp1255": lambda text: _word_share(text, "[\u05d0-\u05ea]"),
        "cp1256": lambda text: _word_share(text, "[\u0621-\u064a]"),
        "cp874": lambda text: _word_share(text, "[\u0e01-\u0e4e]"),
    }
    fits = {name: judge(sample.decode(name, "replace")) for name, judge in judges.items()}
    return sorted(fits.items(), key=lambda pair: -pair[1])


def _letters(first: str, last: str) -> str:
    return "".join(map(chr, range(ord(first), ord(last) + 1)))


def _common_share(text: str, common: str) -> float:
    letters = {letter for letter in set(text) if not letter.isascii() and letter.isalpha()}
    # An accent and the letter after it also make a pair of bytes, but within a Latin word.
    glued = len(re.findall(r"[a-z][^\x00-\x7f][a-z]", text)) > len(
        re.findall(r"[^\x00-\x7f]{2}", text)
    )
    return len(letters & set(common)) / len(letters) if letters and not glued else 0


def _everyday_chinese(text: str) -> float:
    """GB2312 lists its commoner letters first. Korean lies there too, so that is a weak sign."""
    words = re.findall(r"[^\x00-\x7f]+", text)
    codes = [letter.encode("gb2312", "replace")[0] for word in words for letter in word]
    return 0.56 if any(word[1:] for word in words) and all(0xA1 <= c <= 0xD7 for c in codes) else 0


def _accents(text: str) -> set[str] | None:
    """Accents come a few at a time; other scripts, read as Latin, come in long runs."""
    # Signs such as these are letters in other code pages.
    text = re.sub(r"(?<=m)[²³]|£(?=[mkb]n?\b)", "", text)
    runs = re.findall(r"[^\x00-\x7f\xa0]+", text)
    if sum(len(run) for run in runs if len(run) > 2) > 0.5 * sum(map(len, runs)):
        return None
    words = re.findall(r"[A-Za-z][^\x00-\x7f]+|[^\x00-\x7f]+(?=[A-Za-z])|[^\x00-\x7f]{2,}", text)
    marks = {mark for word in words for mark in word if not mark.isascii()}
    return {mark.lower()[0] for mark in marks - set(_SIGNS.replace("£", "").replace("¥", ""))} - {
        "i"
    }


def _alphabet_share(text: str, alphabets: tuple[str, ...]) -> float:
    if (accents := _accents(text)) is None:
        return 0
    return max(len(accents & set(own)) / len(accents) for own in alphabets) if accents else 1


def _western_share(text: str) -> float:
    """Names from several countries fit a little less well than those of one."""
    mixed = 0.8 * _alphabet_share(text, ("".join(_WESTERN),)) ** 2
    accented = {word for word in re.findall(r"\w+", text) if not word.isascii()}
    odd = sum(bool(_UNWESTERN.search(word)) for word in accented) > len(accented) / 5
    return max(_alphabet_share(text, _WESTERN), mixed) * (0.55 if odd else 1)


def _word_share(text: str, letter: str) -> float:
    """The share of words that are all of one script, and in a usual mix of capitals."""
    words = {
        word for word in re.findall(r"[^\x00-\x40\x5b-\x60\x7b-\x7f]+", text) if not word.isascii()
    }
    usual = [w for w in words if w in (w.title(), w.lower(), w.upper())]
    # Any bytes at all give letters here, so even a perfect fit says less.
    return 0.55 * sum(bool(re.fullmatch(f"{letter}{{2,}}", w)) for w in usual) / max(len(words), 1)
