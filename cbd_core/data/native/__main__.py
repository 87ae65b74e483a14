"""Takes a line of JSON and then the file. Answers with a line of JSON and then some buffers."""

import json
import sys
from importlib import import_module

from cbd_core.data import limits
from cbd_core.errors import InputError

READERS = {"json": "records", "parquet": "columnar", "stata": "columnar", "spss": "columnar"}

request = json.loads(sys.stdin.buffer.readline())
vars(limits).update(request["limits"])
reader = import_module(f"cbd_core.data.native.{READERS.get(request['format'], 'workbooks')}")
try:
    about, buffers = reader.read(sys.stdin.buffer.read(), request)
    limits.check_unpacked(sum(map(len, buffers)))
except InputError as error:
    about, buffers = {"refusal": str(error)}, []
about["sizes"] = [len(buffer) for buffer in buffers]
sys.stdout.buffer.writelines([json.dumps(about).encode(), b"\n", *buffers])
