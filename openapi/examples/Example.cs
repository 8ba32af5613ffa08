// Reads a model and its report, quotes a risk, and reads an error.

using System;
using System.Collections.Generic;
using System.Globalization;
using System.Threading;
using System.Threading.Tasks;
using Microsoft.Extensions.DependencyInjection;
using Tailquote;
using Tailquote.Api;
using Tailquote.Client;
using Tailquote.Extensions;
using Tailquote.Model;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
var server = new Uri(Environment.GetEnvironmentVariable("TAILQUOTE_URL")!);
var services = new ServiceCollection();
services.AddLogging();
services.AddApi(options => options
    .UseProvider<Key, BearerToken>()
    .AddApiHttpClients(client => client.BaseAddress = server));
using var provider = services.BuildServiceProvider();
var models = provider.GetRequiredService<IModelsApi>();
var quotes = provider.GetRequiredService<IQuotesApi>();

var model = (await models.GetModelAsync("bi")).Ok()!;
Console.WriteLine($"factors {model.FeatureSchema.Features.Count}");

// Ok() would parse the page as JSON.
var report = (await models.GetReportAsync("bi")).RawContent;
Console.WriteLine($"report {report.Contains("<html")}");

var risk = new Dictionary<string, object> { ["region"] = "south", ["age"] = 40 };
var request = new QuoteRequest(risk) { Layers = [new LayerTerms(50_000) { Limit = 200_000 }] };
var quote = (await quotes.QuoteAsync("bi", request)).Ok()!;
Console.WriteLine($"layer {quote.Layers[0].ExpectedLoss}");

risk["region"] = "atlantis";
var problem = (await quotes.QuoteAsync("bi", request)).UnprocessableContent()!;
Console.WriteLine($"error {problem.Status} {problem.Errors![0].Field}");

// The generator's own provider hands out its token only 25 times a second.
class Key : TokenProvider<BearerToken>
{
    readonly BearerToken token = new(Environment.GetEnvironmentVariable("TAILQUOTE_KEY")!);

    protected internal override ValueTask<BearerToken> GetAsync(
        string header = "", CancellationToken cancellation = default) => new(token);
}
