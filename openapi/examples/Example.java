// Needs TAILQUOTE_URL, TAILQUOTE_KEY, a model `bi` of region and age, and two CSV files.
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import tailquote.ApiClient;
import tailquote.ApiException;
import tailquote.api.*;
import tailquote.model.*;

public class Example {
  public static void main(String[] arguments) throws Exception {
    var client = new ApiClient();
    client.updateBaseUri(System.getenv("TAILQUOTE_URL"));
    client.setRequestInterceptor(
        request -> request.header("Authorization", "Bearer " + System.getenv("TAILQUOTE_KEY")));
    var json = client.getObjectMapper();
    var quotes = new QuotesApi(client);
    var treaties = new TreatiesApi(client);
    var jobs = new JobsApi(client);

    print("factors", new ModelsApi(client).getModel("bi").getFeatureSchema().getFeatures().size());

    Map<String, Object> risk = Map.of("region", "south", "age", 40);
    var layer = new LayerTerms().attachment(50_000.0).limit(200_000.0);
    var asked = new QuoteRequest().risk(risk).addQuantilesItem(0.995).addLayersItem(layer);
    var one = quotes.quote("bi", asked);
    print("quantile", one.getQuantiles().get(0).getValue());
    print("layer", one.getLayers().get(0).getExpectedLoss());

    var both = new BatchQuoteRequest().risks(List.of(risk, Map.of("region", "north", "age", 60)));
    print("second_mean", quotes.quoteBatch("bi", both).getResults().get(1).getMean());

    var tower = List.of(new TreatyLayerTerms().attachment(50_000.0).limit(200_000.0));
    var book = List.of(new TreatyRisk().risk(risk).expectedClaims(3.0));
    var treaty = new TreatyRequest().severityModel("bi").layers(tower).risks(book);
    var priced = treaties.priceTreaty(treaty).getLayers().get(0);
    print("treaty", priced.getExpectedLoss());
    print("treaty_level", priced.getVar().get(1).getLevel());

    var terms = json.writeValueAsString(new TreatyFileTerms().severityModel("bi").layers(tower));
    var workbook = treaties.exportTreaty(new File("portfolio.csv"), terms, "xlsx");
    Files.move(workbook.toPath(), Path.of("treaty.xlsx"));

    var dataset = jobs.uploadDataset(new File("claims.csv"), null);
    print("rows", dataset.getRows());

    Map<String, Object> config = Map.of("target", "amount", "model", "glm");
    var order = new JobRequest().model("java").dataset(dataset.getId()).config(config);
    var job = jobs.submitJob(order, null);
    while (job.getState() == JobState.QUEUED || job.getState() == JobState.RUNNING) {
      Thread.sleep(500);
      job = jobs.getJob(job.getId());
    }
    print("job", job.getState());

    try {
      quotes.quote("bi", new QuoteRequest().risk(Map.of("region", "moon", "age", 40)));
    } catch (ApiException refusal) {
      var problem = json.readValue(refusal.getResponseBody(), Problem.class);
      print("error", problem.getStatus() + " " + problem.getErrors().get(0).getField());
    }
  }

  static void print(String name, Object value) {
    System.out.println(name + " " + value);
  }
}
