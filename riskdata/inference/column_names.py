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
    r"|import[eo]|monto|valor|bedrag|belopp|kwota|payment|zahlung|indemnit|instal+ment|claims?ize"
)
INCURRED = re.compile(r"incurred|ultimate|estimate|aufwand|charge|incurrido")
COVER = re.compile(r"insured|limit|premi|prime|deduct|excess|summe|assure|asegurad|franchi|reserv")
EXPOSURE = re.compile(r"^expo|years$|duration|duree|jahreseinheit|laufzeit|hours|payroll")
CENSORED = re.compile(r"^(?:is)?(?:censor|censur|zensiert|capped|atlimit)")
CURRENCY = re.compile(r"currency|ccy|wae?hrung|devise|moneda|moeda|valuta|waluta")
LIMIT = re.compile(r"limit|plafond|massimale|deckung")
ONE_PAYMENT = re.compile(r"^(?!.*(?:cum|total|todate)).*(?:payment|instal+ment|movement|zahlung)")
EXPENSES = re.compile(r"^[au]?lae|alae$|expense|legal(?:cost|fee)|defen[cs]e|^fees?$|regulierung")
MOVEMENT = re.compile(
    r"^(?:\w*(?:reserves?|outstanding|recover(?:y|ies|ed)|salvage|subrogation)|(?:total|amount|net|gross|claim)?(?:paid|incurred))(?:amount|amt|todate|total|loss)?$"
)
DEVELOPMENT = re.compile(
    r"^dev(?:elopment)?(?:year|month|period|lag|age|quarter)s?$|(?:report|settle|notif|clos)\w*(?:lag|delay)|(?:days|months|time)to(?:report|settle|clos)|^reopened"
)
PAST = re.compile(r"prior|previous|past|last|histor|premi|prime")
OTHER_DATE = re.compile(r"birth|dob|geburt|naiss|nacim|clos|settle|report|notif|expir")
LOSS_DATE = re.compile(rf"{_CLAIM}|accident|occur|surven|ocurr|unfall")


def is_loss_date(name: str) -> bool:
    return says(LOSS_DATE, name) and not any(
        says(x, name) for x in (OTHER_DATE, PAYMENT, VALUATION)
    )


def says(kind: re.Pattern[str], name: str) -> bool:
    """Whether the name is of this kind, whatever its case, accents and punctuation."""
    return bool(kind.search(letters(name)))
