"""Needs TAILQUOTE_URL, TAILQUOTE_KEY, a model `bi` of region and age, and two CSV files."""

import json
import os
import time
from pathlib import Path

from tailquote_client import AuthenticatedClient, models
from tailquote_client.api.jobs import get_job, submit_job, upload_dataset
from tailquote_client.api.models import get_model
from tailquote_client.api.quotes import quote, quote_batch
from tailquote_client.api.treaties import export_treaty, price_treaty
from tailquote_client.types import File

client = AuthenticatedClient(os.environ["TAILQUOTE_URL"], os.environ["TAILQUOTE_KEY"])


def file(name):
    return File(Path(name).read_bytes(), name)


print("factors", len(get_model.sync("bi", client=client).feature_schema.features))

risk = models.Risk.from_dict({"region": "south", "age": 40})
asked = models.QuoteRequest(risk, quantiles=[0.995], layers=[models.LayerTerms(50_000, 200_000)])
one = quote.sync("bi", client=client, body=asked)
print("quantile", one.quantiles[0].value)
print("layer", one.layers[0].expected_loss)

other = models.Risk.from_dict({"region": "north", "age": 60})
batch = quote_batch.sync("bi", client=client, body=models.BatchQuoteRequest([risk, other]))
print("second_mean", batch.results[1].mean)

tower = [models.TreatyLayerTerms(50_000, 200_000)]
book = [models.TreatyRisk(risk, expected_claims=3)]
treaty = price_treaty.sync(client=client, body=models.TreatyRequest("bi", tower, book))
print("treaty", treaty.layers[0].expected_loss)
print("treaty_level", treaty.layers[0].var[1].level)

terms = json.dumps(models.TreatyFileTerms("bi", tower).to_dict())
workbook = export_treaty.sync(client=client, body=models.TreatyForm(file("portfolio.csv"), terms))
Path("treaty.xlsx").write_bytes(workbook.payload.read())

dataset = upload_dataset.sync(client=client, body=models.DatasetForm(file("claims.csv")))
print("rows", dataset.rows)

config = models.TrainingConfig.from_dict({"target": "amount", "model": "glm"})
job = submit_job.sync(client=client, body=models.JobRequest("python", dataset.id, config=config))
while job.state in (models.JobState.QUEUED, models.JobState.RUNNING):
    time.sleep(0.5)
    job = get_job.sync(job.id, client=client)
print("job", job.state)

# An error is returned, not raised.
risk["region"] = "moon"
problem = quote.sync("bi", client=client, body=models.QuoteRequest(risk))
if isinstance(problem, models.Problem):
    print("error", problem.status, problem.errors[0].field)
