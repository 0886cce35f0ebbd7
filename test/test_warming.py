"""After `warm_up` no input makes a kernel compile, which would stall a live node for seconds."""

import subprocess
import sys

PROGRAM = """
import gc
import numpy as np
import prs_node
from numba.core.registry import CPUDispatcher
from prs_node.simulation.crowd import Crowd

def signatures():
    kernels = [each for each in gc.get_objects() if isinstance(each, CPUDispatcher)]
    return {(each.__qualname__, str(kind)) for each in kernels for kind in each.signatures}

prs_node.warm_up()
before, rng = signatures(), np.random.default_rng(0)
for settings in ({}, {"joint": True}, {"max_polygons": 3}, {"link": "nearest", "sides": 6}):
    for count, stretch in ((1, (1, 1)), (12, (1, 0.2)), (12, (0.2, 1))):
        forecaster = prs_node.Forecaster(horizon=0.8, step=0.4, **settings)
        for frame in Crowd(count, rate=2.5, lifetime=4.0).frames(8.0):
            positions = np.asfortranarray(frame.positions * stretch)
            names = forecaster.observe(frame.stamp, frame.ids, positions, sizes=positions * 0 + 1)
            forecaster.predict(names[0], rng.normal(size=(20, 2, 2)))
            forecaster.predict_all()
samples, estimator = rng.normal(size=(400, 2)), prs_node.Estimator()
for each in (samples, samples[::2], np.asfortranarray(samples), samples.astype("f4"), samples[:1]):
    prs_node.fit(each)
    prs_node.fit(each, rng.random(len(each)), max_polygons=2)
    estimator.add(each)
    estimator.estimate()
print(len(before) > 20, sorted(signatures() - before))
"""


def test_no_kernel_is_added_after_the_warm_up():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr
