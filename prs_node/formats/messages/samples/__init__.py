"""The input types that give samples: one file for each family, and one row in `decode.py`.

Each reader starts after the header. `axes` is 2, or 3 when a transform or a prism will need z.
"""

from collections.abc import Sequence

from prs_node.errors import InputError
from prs_node.records import DecodedSamples

Samples = Sequence[DecodedSamples | InputError]
"""A message's batches, with the reason in place of each that is left out."""
