"""What a column's header says it holds, in several languages or in shorthand."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


ERROR = _words(
    "cv cvs se sd stdev stdevfac stderr sem sigma error erro erreur ecart galat variation deviation "
    "desvio desviacion simpangan deviasi variacion variacao variasi stddev sdev stdv rse uncertainty err"
)
YEAR = _words(
    "year years yr yy ano anos anio annee annees tahun thn season temporada safra saison campagne musim "
    "date fecha tanggal time timec timei timee jahr anno jaar"
)
CATCH = _words(
    "catch catches ct landing landings landed yield yields harvest removals obsc captura capturas capture "
    "captures desembarque desembarques desembarcos debarquement debarquements prise prises produksi "
    "tangkapan pendaratan producao produccion production fang anlandungen catture vangst"
)
EFFORT = _words("effort efforts esfuerzo esforco upaya obse eff aufwand sforzo")
INDEX = _words(
    "cpue cpues lpue pue cpua npue wpue index indices indice indeks idx survey surveys obsi bt biomass "
    "biomasa biomassa biomasse ssb tsb abundance abundancia abondance kelimpahan crucero cruzeiro survei "
    "cpueobs rendement rendimiento rendimento"
)
STOCK = _words("stock stocks stockid stok species especie espece spesies estoque")
TOTAL = _words("total totals totaux totale totales sum suma soma somme jumlah subtotal")
SUMMARY = TOTAL | _words("mean average avg media promedio moyenne rata median min max")
# Columns that stand beside a stock's data and are neither catch nor index.
OTHER = _words(
    "lower upper lcl ucl lci uci lo hi lwr upr ci var variance fitted predicted pred residual note notes "
    "comment comments remarks observacoes observaciones remarques catatan keterangan price precio preco prix "
    "harga revenue cost nilai tac quota cuota flag samples month mes mois bulan quarter week "
    "sst temp temperature temperatura suhu salinity rain rainfall flow oxygen ph nao enso pdo soi amo oni "
    "stress dose depth lat lon latitude longitude length age recruitment recruits mortality discards true "
    "varianza variancia ln log exploitation fbar fmsy ffmsy msy hr timing doy julian stations"
)
GEAR = _words(
    "trips trip hooks days hours boats vessels sets hauls tows nets traps pots kapal hari jam dias "
    "horas jours heures viajes viagens lances anzuelos anzois barcos kwdays boatdays seadays fishingdays "
    "vesseldays"
)
VESSEL = _words(
    "vessel boat ship skipper fisher fisherman licence license permit cfr barco buque embarcacion "
    "embarcacao navio navire bateau kapal schiff"
)
LABEL = _words("id no nr num number key code name")
WEIGHTS = _words("tonnes tonne tons ton t mt kg kt lb lbs weight berat peso poids toneladas")
VALUE = _words("obs value values estimate est mean observed observation data valor valeur")
_LOW = _words("lower low lcl lci lo lwr lb ll l min inf inferior bawah")
_HIGH = _words("upper upp up ucl uci hi high upr ub ul u max sup superior atas")
# Stems in Russian, Greek, Chinese and Japanese, without accents. The first role that has one holds.
_STEMS = {
    "error": "ошибк погрешн σφαλμα 误差 誤差 变异系数 変動係数 标准差 標準偏差",
    "other": "температур θερμοκρασ 水温 温度 месяц μηνας 月份 漁獲割合 漁獲率",
    "index": "индекс биомасс съемк численност на_усилие δεικτη βιομαζ αφθονι "
    "指数 指數 指標 指标 資源量 资源量 生物量 单位努力 単位努力",
    "effort": "усили προσπαθει 努力",
    "catch": "улов вылов αλιευμα εκφορτωσ 渔获 漁獲 产量 捕捞量 水揚",
    "year": "год ετος 年",
    "stock": "запас αποθεμα 系群 种群 魚種 鱼种",
}
CODES = _words("ll bb ps gn rr ibts bts bits mls trawl longline acoustic seine gillnet spring autumn fall")
SHORT = {
    "c": "catch",
    "y": "catch",
    "e": "effort",
    "i": "index",
    "u": "index",
    "b": "index",
    "t": "year",
    "an": "year",
    "data": "year",
    "name": "stock",
} | dict.fromkeys(_words("f m n no nr id row unnamed"), "other")
_RATE = re.compile(r"\b(per|por|par) (?!year|yr|annum|ano|an\b|tahun)|\b(rate|rates|tasa|taxa|taux|laju)\b")
_PER_GEAR = re.compile(r"/\s*(?!\s*(y|yr|year|a|an|a[nñ]o|tahun|th)\b)\w", re.IGNORECASE)
# Words that are run together with no change of case to part them, such as springsurvey and RNdays.
_COMPOUND = re.compile(
    r"([a-z]{3,})(survey|cpue|lpue)|(survey|cpue|lpue)([a-z]{3,})|([A-Z]{2,})(days|hours|trips|hooks)"
)
_BRACKETS = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")


def split_unit(header: str) -> tuple[str, str]:
    """'Catch (t)' is ('Catch', 't')."""
    name = _BRACKETS.sub("", header).strip()
    return (name, ", ".join(_BRACKETS.findall(header))) if name else (header, "")


@lru_cache(maxsize=4096)
def tokens(header: str) -> tuple[str, ...]:
    bare = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    bare = re.sub(r"\b(?:[A-Za-z]\.)+[A-Za-z]\b", lambda dotted: dotted[0].replace(".", ""), bare)  # C.V.
    found: list[str] = []
    for word in re.findall(r"[A-Za-z]+|\d+", bare):
        known = any(word.lower() in words for words in (ERROR, YEAR, CATCH, EFFORT, INDEX, STOCK, OTHER))
        if known:
            found.append(word)
        elif compound := _COMPOUND.fullmatch(word):
            found += filter(None, compound.groups())
        else:
            found += re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", word)
    return tuple(word.lower() for word in found)


def _foreign_role(name: str) -> str | None:
    text = "".join(c for c in unicodedata.normalize("NFD", name.lower()) if not unicodedata.combining(c))
    text = text.replace(" ", "_")
    return next((kind for kind, stems in _STEMS.items() if any(s in text for s in stems.split())), None)


def _is_harvest_rate(header: str, words: tuple[str, ...]) -> bool:
    """The share of the stock that is taken: a "harvest rate", or a catch over a biomass."""
    over = re.split(r"/|\b(?:per|over|to)\b", split_unit(header)[0].replace("_", " "), maxsplit=1)
    sizes = {"biomass", "ssb", "tsb", "b", "index", "survey", "cpue"}
    if len(over) == 2 and set(tokens(over[0])) & {*CATCH, "c", "y"} and set(tokens(over[1])) & sizes:
        return True
    return bool(
        {"harvest", "fishing"} & set(words) and {"rate", "ratio", "fraction", "pressure"} & set(words)
    )


@lru_cache(maxsize=4096)
def role(header: str) -> str | None:
    """One of year, catch, effort, index, error, stock and other; None if the header does not say."""
    name, unit = split_unit(header)
    words = tokens(name)
    present = set(words)
    if present & ERROR or set(tokens(unit)) & ERROR or "std dev" in " ".join(words) or words == ("std",):
        return "error"
    if present & OTHER or _is_harvest_rate(header, words):
        return "other"
    per_gear = _RATE.search(" ".join(tokens(header))) or _PER_GEAR.search(header)
    if present & INDEX and not (per_gear or present & CATCH or "unit" in present):
        if present & {"survey", "surveys"} and (
            present & {*EFFORT, "hauls", "tows", "sets"} or "n" in re.split("[ _.]", name)
        ):
            return "other"  # how much surveying was done
        if present & EFFORT:
            return "effort"
    if re.fullmatch("[CYcy] ?/ ?[EFef]", name):
        return "index"
    if present & INDEX or (present & CATCH and (per_gear or present & EFFORT)):
        return "index"
    for kind, vocabulary in (("catch", CATCH), ("effort", EFFORT), ("year", YEAR), ("stock", STOCK)):
        if present & vocabulary and not (kind == "year" and "time" in present and present & GEAR):
            return kind
    if present & GEAR:
        return "index" if per_gear else "effort"
    letters = [word for word in words if not word.isdigit()]
    foreign = None if name.isascii() else _foreign_role(name)
    return foreign or (SHORT.get(letters[0]) if len(letters) == 1 and name.isascii() else None)


def bound(header: str) -> int:
    """-1 if the header could be that of an interval's lower end, 1 for its upper end, and else 0."""
    words = set(tokens(split_unit(header)[0]))
    if share := re.search(r"(?i)(?:^|[\W_]|[qpx])(0?2\.?5|0?5|10|90|95|97\.?5)%?$", header):
        words |= set() if words & (_LOW | _HIGH) else {"upper" if share[1][0] == "9" else "lower"}
    return bool(words & _HIGH) - bool(words & _LOW)


def is_amount(header: str) -> bool:
    """Whether the header names a weight or a total, and nothing else."""
    words = set(tokens(header))
    name = set(tokens(split_unit(header)[0]))
    return bool(words & (WEIGHTS | TOTAL)) and name <= WEIGHTS | TOTAL | {
        "metric",
        "live",
        "in",
        "grand",
        "all",
    }


def part_of(name: str) -> str | None:
    """What the name of a file or sheet says that it holds: catch, index, effort or error."""
    words = set(tokens(name))
    if words & {"se", "cv", "cvs"} or re.match("se[A-Z]", name):
        return "error"
    parts = {"index": "cpue|index|indices|survey", "catch": "catch", "effort": "effort"}
    return next((part for part, pattern in parts.items() if re.search(pattern, name.lower())), None)


def is_code(header: str) -> bool:
    """Whether the header looks like the code of a fleet or survey, such as JPN_LL1 or IBTS-Q1."""
    return bool(set(tokens(header)) & CODES or re.fullmatch(r"[A-Z]{2,}[\w-]*[\d_-][\w-]*", header))


_EXPERIMENT = {
    "removed": _words("removed removal fraction proportion exploitation fraccion fracao"),
    "fishing": _words("f fishing pesca peche penangkapan"),
    "abundance": _words(
        "n b abundance biomass number numbers population density adults abundancia abondance kelimpahan "
        "biomasa biomassa biomasse"
    ),
    "yields": CATCH | _words("y rendement rendimiento rendimento"),
    "stress": _words(
        "q stress dose dosis radiation concentration conc exposure toxicant temperature estres estresse stres"
    ),
    "treatment": _words("treatment tratamiento tratamento traitement perlakuan"),
}


def experiment_role(header: str) -> str | None:
    present = set(tokens(split_unit(header)[0]))
    if present & ERROR:
        return "other"
    if present & _words("replicate rep tank id no row unnamed"):
        return "other" if not present & _EXPERIMENT["abundance"] - {"number"} else "abundance"
    return next((kind for kind, vocabulary in _EXPERIMENT.items() if present & vocabulary), None)
