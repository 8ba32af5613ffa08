"""One ONNX graph behind MLServer, on loopback. It runs in the environment of `make mlserver`.

python benchmarks/mlserver_graph.py GRAPH --port PORT
"""

import os
import sys
from pathlib import Path

import onnxruntime
import uvloop
from mlserver import MLModel, MLServer, ModelSettings, Settings
from mlserver.codecs import NumpyCodec
from mlserver.handlers import custom_handler
from mlserver.types import InferenceRequest, InferenceResponse


class GraphModel(MLModel):
    async def load(self) -> bool:
        options = onnxruntime.SessionOptions()  # As tailquote sets them.
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        self._session = onnxruntime.InferenceSession(
            self.settings.parameters.uri, options, providers=["CPUExecutionProvider"]
        )
        return True

    async def predict(self, payload: InferenceRequest) -> InferenceResponse:
        risks = NumpyCodec.decode_input(payload.inputs[0])
        (parameters,) = self._session.run(None, {"risks": risks})
        outputs = [NumpyCodec.encode_output("parameters", parameters)]
        return InferenceResponse(model_name=self.name, outputs=outputs)

    @custom_handler(rest_path="/readyz", rest_method="GET")
    async def check_readiness(self) -> None:
        return None


async def serve(graph: Path, port: int) -> None:
    # All that can be turned off is: worker processes, logging, metrics and compression.
    settings = Settings(
        host="127.0.0.1",
        http_port=port,
        grpc_port=0,
        parallel_workers=0,
        debug=False,
        metrics_endpoint=None,
        gzip_enabled=False,
    )
    model = ModelSettings(name="mdn", implementation=GraphModel, parameters={"uri": str(graph)})
    await MLServer(settings).start([model])


if __name__ == "__main__":
    graph = Path(sys.argv[1]).absolute()
    os.chdir(graph.parent)  # For any files that MLServer leaves.
    uvloop.run(serve(graph, int(sys.argv[-1])))
