"""Sizes past which input is refused. They bound the memory and time that any input can cost."""

MAX_SAMPLES = 20_000_000
"""Samples in one array or table."""

MAX_SCENE_SAMPLES = 10_000_000
"""Samples in all of a node's sets together. A window's grid counts as a quarter of its cells."""

MAX_BATCH_SAMPLES = 1_000_000
"""Samples in one batch or cloud of a message, and in a window."""

MAX_MESSAGE_BYTES = 128 * 2**20
"""Size of one serialised message."""

MAX_SETS = 4096
"""Live sets in one node, and batches in one message."""

MAX_NAME_BYTES = 256
"""Length of a track id or a frame name, in UTF-8."""

MAX_COORDINATE = 1e100
"""Larger coordinates count as not finite, because areas made of them would overflow."""

MAX_TABLE_BYTES = 2**30
"""Size of a table, which is read whole. Bags are streamed, and have no limit."""

MAX_CHUNK_BYTES = 2**30
"""Size of one unpacked chunk of a bag."""

MAX_GRID = 512
"""Cells per axis of a density grid."""

MAX_TRACKS = 4096
"""Live tracks in one forecaster, and objects in one message."""

MAX_STEPS = 100
"""Sets ahead for one track: `horizon` over `step`."""

MAX_PATHS = 10_000
"""Paths in one prediction."""

MAX_CALIBRATION_BYTES = 256 * 2**20
"""Size of a calibration file."""

MAX_DEFINITION_BYTES = 2**18
"""Size of a message type's definition, with those of its fields."""

MAX_NESTING = 32
"""Levels of messages within a message."""

MAX_FRAMES = 2048
"""Frames in the tree of transforms."""
