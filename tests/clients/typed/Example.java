import com.fasterxml.jackson.databind.node.NullNode;
import java.time.LocalDate;
import tailquote.ApiClient;
import tailquote.api.QuotesApi;
import tailquote.model.*;

public class Example {
  public static void main(String[] arguments) throws Exception {
    var client = new ApiClient();
    client.updateBaseUri(System.getenv("TAILQUOTE_URL"));
    client.setRequestInterceptor(
        request -> request.header("Authorization", "Bearer " + System.getenv("TAILQUOTE_KEY")));
    var batch = new BatchQuoteRequest();
    for (var cover : CoverLevel.values()) {
      var risk = new Risk().cover(cover)._1(Factor1Level.ONLY).tyres("15\"");
      risk.start(LocalDate.of(2024, 2, 29));
      risk.propertyClass(ClassLevel.A).größe(1000.0).type(20.0).properties(20.0).ratePercent(20.0);
      risk.putAdditionalProperty("<script>", "x").putAdditionalProperty("driver's years", 20);
      risk.putAdditionalProperty("Age", 20).putAdditionalProperty("age", NullNode.instance);
      batch.addRisksItem(risk.putAdditionalProperty("additional_properties", 20));
    }
    var results = new QuotesApi(client).quoteBatch("awkward", batch).getResults();
    System.out.println("levels " + results.size());
    System.out.println("mean " + results.get(0).getMean());
    System.out.println("warning " + results.get(0).getWarnings().get(0).getCode());
  }
}
