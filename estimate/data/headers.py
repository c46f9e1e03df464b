"""What a column's header says it holds, in English, Spanish, Portuguese, French, Indonesian or shorthand."""

import re
import unicodedata
from functools import lru_cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


ERROR = _words(
    "cv cvs se sd stdev stdevfac stderr sem sigma error erro erreur ecart galat variation deviation "
    "desvio desviacion simpangan deviasi variacion variacao variasi stddev sdev stdv rse uncertainty"
)
YEAR = _words(
    "year years yr yy ano anos anio annee annees tahun thn season temporada safra saison campagne musim "
    "date fecha tanggal time timec timei timee"
)
CATCH = _words(
    "catch catches ct landing landings landed yield yields harvest removals obsc captura capturas capture "
    "captures desembarque desembarques desembarcos debarquement debarquements prise prises produksi "
    "tangkapan pendaratan producao produccion production"
)
EFFORT = _words("effort efforts esfuerzo esforco upaya obse eff")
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
    "varianza variancia ln log"
)
GEAR = _words("trips trip hooks days hours boats vessels sets hauls nets traps pots kapal")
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
        found += [word] if known else re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", word)
    return tuple(word.lower() for word in found)


@lru_cache(maxsize=4096)
def role(header: str) -> str | None:
    """One of year, catch, effort, index, error, stock and other; None if the header does not say."""
    name, unit = split_unit(header)
    words = tokens(name)
    present = set(words)
    if present & ERROR or set(tokens(unit)) & ERROR or "std dev" in " ".join(words) or words == ("std",):
        return "error"
    if present & OTHER:
        return "other"
    per_gear = _RATE.search(" ".join(tokens(header))) or _PER_GEAR.search(header)
    if present & INDEX or (present & CATCH and (per_gear or present & EFFORT)):
        return "index"
    for kind, vocabulary in (("catch", CATCH), ("effort", EFFORT), ("year", YEAR), ("stock", STOCK)):
        if present & vocabulary and not (kind == "year" and "time" in present and present & GEAR):
            return kind
    if present & GEAR:
        return "index" if per_gear else "effort"
    letters = [word for word in words if not word.isdigit()]
    return SHORT.get(letters[0]) if len(letters) == 1 else None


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
