"""Studies that strain a report."""

from tests.input_output.tables import random_economy

HOSTILE = [
    "</script><script>document.title='run'</script>",
    "=1+1",
    "<b>x</b> & <img src=x>",
    "<r>rich</r>",
    "کشاورزی (زراعت)",
    "01",
]


def hostile_study(size=None):
    labels = {f"s{k}": label for k, label in enumerate(HOSTILE)}
    data = {name: table.rename(labels) for name, table in random_economy(0, size or len(HOSTILE)).items()}
    data = {name: table if table.ndim == 1 else table.rename(columns=labels) for name, table in data.items()}
    return {"formulation": "input_output", "description": HOSTILE[0], "data": data}
