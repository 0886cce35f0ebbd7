"""Speed, memory and area, each beside a peer or a baseline measured in the same run."""
