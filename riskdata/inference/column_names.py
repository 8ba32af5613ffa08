"""What a column's name suggests, in the commoner languages of insurers' files.

A name only supports what the cells show, or chooses between readings that they leave open.
"""

import re

from riskdata.text import letters

_CLAIM = (
    r"(?:claims?|clms?|loss(?:es)?|schae?den?s?(?:fall)?|sinistr[eio]s?|siniestros?|schades?"
    r"|skad[ea]r?|szkod[ay]?|dossiers?|expediente)"
)
_ID = r"(?:id|no|nr|n|num|number|nummer|numero|ref|reference|key|code|codigo)"
_COUNT = r"(?:count|cnt|n|nb|nbr|nombre|num|number|numero|no|anzahl|anz|aantal|antal|liczba)"
_OF = r"(?:of|de|du|del|di|do|der)?"

CLAIM_ID = re.compile(rf"^(?:{_CLAIM}{_ID}?|{_ID}{_OF}{_CLAIM})$")
CLAIM_COUNT = re.compile(rf"^(?:{_CLAIM}(?:{_COUNT}|zahl)|{_COUNT}{_OF}{_CLAIM}|claims|count)$")
POLICY = re.compile(r"^pol|pol$|polic|poliz|polis|apolice|contra[ct]|vertrag|schein|custom|client")
AVERAGE = re.compile(r"average|avg|mean|moyen|mittel|schnitt|medio|media|gemiddeld")
PAYMENT = re.compile(r"pay|paid|trans|book|post|zahlung|buchung|paiement|reglement|pag[oa]|betal")
VALUATION = re.compile(r"valu|asat|asof|snapshot|stichtag|bewert|arrete|inventaire|peildat|^dev")
AMOUNT = re.compile(
    r"amount|incurred|paid|cost|severity|total|loss|betrag|aufwand|hoe?he|montant|cout|charge"
    r"|import[eo]|monto|valor|bedrag|belopp|kwota"
)
INCURRED = re.compile(r"incurred|ultimate|aufwand|charge|incurrido")
COVER = re.compile(r"insured|limit|premi|prime|deduct|excess|summe|assure|asegurad|franchi|reserv")
EXPOSURE = re.compile(r"^expo|years$|duration|duree|jahreseinheit|laufzeit")
CENSORED = re.compile(r"^(?:is)?(?:censor|censur|zensiert|capped|atlimit)")
CURRENCY = re.compile(r"currency|ccy|wae?hrung|devise|moneda|moeda|valuta|waluta")
LIMIT = re.compile(r"limit|plafond|massimale|deckung")
OTHER_DATE = re.compile(r"birth|dob|geburt|naiss|nacim|clos|settle|report|notif|expir")
LOSS_DATE = re.compile(rf"{_CLAIM}|accident|occur|surven|ocurr|unfall")


def says(kind: re.Pattern[str], name: str) -> bool:
    """Whether the name is of this kind, whatever its case, accents and punctuation."""
    return bool(kind.search(letters(name)))
