"""Column names in German, French, Spanish, Portuguese and Italian, as the vocabulary's words.

Names come in lower case, without accents. Earlier entries win, so phrases precede their parts.
"""

import re
from collections.abc import Callable
from functools import partial

_OF = r"(?:d[eiao]s? |d )?(?:l )?"
_WORDS = {
    "moe": rf"(marge|margen|margem|margine) {_OF}err\w+|fehler(marge|spanne|bereich)",
    "se": r"(standard|std ?|stichproben)fehler|erreurs? (type|standard)"
    r"|errore? (estandar|tipico|standard)"
    r"|erro padrao|ee|fehler|erreur|errore|erro|unsicherheit|incertitude|incertidumbre",
    "sd": r"standard ?abweichung|std ?abw|ecart type|desviacion (estandar|tipica)|desvio padrao"
    r"|deviazione standard|dev st",
    "variance": r"varianz|varianza|variancia",
    "lower": r"untere?s?( ?grenze)?|((borne|limite) )?(inferieure?|inferiore?|inf)",
    "upper": r"obere?s?( ?grenze)?|((borne|limite) )?(superieure?|superiore?|sup)",
    "ci": r"ki|ic|konfidenzintervall",
    "odds ratio": rf"chancenverhaltnis|"
    rf"(rapport|razon|razao) {_OF}(cotes|momios|odds|chances)",
    "relative risk": r"relatives risiko|risque relatif|(riesgo|risco|rischio) relativo",
    "p value": r"p wert|(valeur|valore?) p|p (valeur|valore?)",
    "t value": r"[tz] wert|(valeur|valore?|statistique|estadistico|estatistica|statistica) [tz]",
    "correlation": r"korrelation|correlacion|correlacao|correlazione",
    "sample size": r"stichproben(umfang|grosse)|effectifs?|numerosita|muestra|amostra|campione"
    rf"|(taille|tamano|tamanho|dimensione) "
    rf"(de la |del |{_OF})(echantillon|muestra|amostra|campione)",
    "person years": r"personenjahre|personnes annees|personas? anos?|pessoas? anos?|anni persona",
    "mean": r"mittelwert|mittel|durchschnitt\w*|moyenne?|media|promedio",
    "estimate": r"schatz(ung|wert|er)|estimation|estimacion|estimativa|stima"
    r"|effekt|effet|efecto|efeito|effetto|koeffizient|coeficiente|coefficiente",
    "value": r"wert|valeur|valore?",
    "rate": r"\w+quote|\w*inzidenz|(sterbe|erfolgs|fall)rate"
    r"|taux|tasa|taxa|tasso|incidencia|incidenza",
    "percent": r"prozent|pourcentage|porcentaje|porcentagem|percentagem|percentuale?",
    "proportion": r"anteil|proporcion|proporcao|proporzione",
    "per": r"je|par|por",
    "deaths": r"(todes|sterbe)falle|gestorbene|deces|muertes|defunciones|obitos|decessi|morti",
    "events": r"\w*falle|\w*faelle|ereignisse|cas|casos|casi|evenements|eventos|eventi",
    "failures": r"misserfolge|echecs|fracasos|fracassos|insuccessi",
    "expected": r"erwartete?|attendus|esperados|attesi",
    "population": r"einwohner(zahl)?|bevo?e?lkerung|habitants|poblacion|habitantes|populacao"
    r"|popolazione|abitanti|residenti|residentes",
    "total": r"(ins)?gesamt|totale",
    "number": r"anzahl|nombre(?= d[e ])|nb|numero",
    "frequency": r"haufigkeit|haeufigkeit|frequence|frecuencia|frequencia|frequenza",
    "control": r"kontroll(e|gruppe)|temoins?|controles?|controll[oi]|testigo",
    "treated": r"behandlung|behandelt|traitement|traites?"
    r"|tratamiento|tratamento|tratad[oa]s|trattamento|trattati",
    "year": r"jahr|annee|ano|anno",
    "code": r"codigo|codice|schlussel",
    "name": r"nom|nombre|nome",
}
# English too has several ways to write these.
_SPELLINGS = {
    "moe": r"margins? of error|error margin",
    "se log": r"se ?ln|selog",
    "log": r"ln",
    "lfc": r"log ?(2 )?(fold ?change|fc)",
}


def _replacer(table: dict[str, str]) -> Callable[[str], str]:
    groups = "|".join(f"(?P<w{n}>{words})" for n, words in enumerate(table.values()))
    pattern, plain = re.compile(rf"\b(?:{groups})\b"), list(table)
    return partial(pattern.sub, lambda found: plain[int(str(found.lastgroup)[1:])])


in_english, in_one_spelling = _replacer(_WORDS), _replacer(_SPELLINGS)
