"""All sets of a node or a replay: admission, frames and the tick."""
