"""Leave a server with two finished jobs, one that is under way and two that wait behind it. Print them."""

import json
import sys
import time
from pathlib import Path

import records
import studies

from solver_service import Client

address, token, examples, bar = sys.argv[1:]
with Client(address, token=token) as client:
    finished = {}
    for name, study in (("frame", studies.varied(examples)), ("file", studies.plain(examples))):
        job = client.submit(study, request_id=name)
        finished[name] = {"status": records.status(job.wait()), "result": records.whole(job.result())}

    under_way = client.submit(studies.held(bar))
    next(status for status in under_way.watch() if status.finished)
    while not Path(bar).with_suffix(".reached").exists():
        time.sleep(0.02)
    # The only worker is now held, so these two are left for the next server to solve from the stored uploads.
    waiting = {"frame": client.submit(studies.varied(examples)), "file": client.submit(studies.plain(examples))}
    jobs = {
        "finished": finished,
        "under_way": records.status(under_way.status()),
        "waiting": {name: records.status(job.status()) for name, job in waiting.items()},
    }
print(json.dumps(jobs))
