import datetime
import os

from tailquote_client import AuthenticatedClient, models
from tailquote_client.api.quotes import quote_batch

client = AuthenticatedClient(os.environ["TAILQUOTE_URL"], os.environ["TAILQUOTE_KEY"])
risks = [
    models.Risk(
        cover=cover,
        a_b=None,
        field_1=models.Factor1Level.ONLY,
        tyres='15"',
        class_=models.ClassLevel.A,
        sum_insured=None,
        größe=1000,
        type_=20,
        start=datetime.date(2024, 2, 29),
        properties=20,
        rate=20,
    )
    for cover in models.CoverLevel
]
for risk in risks:
    risk.additional_properties = {"<script>": "x", "Age": 20, "age": None, "driver's years": 20}
    risk["additional_properties"] = 20
results = quote_batch.sync("awkward", client=client, body=models.BatchQuoteRequest(risks)).results
print("levels", len(results))
print("mean", results[0].mean)
print("warning", results[0].warnings[0].code)
