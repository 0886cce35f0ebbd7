"""Tables of samples (`reader`) and of tracks (`tracks`). Both are read in four steps.

1. `containers` unpacks the file and tells its format.
2. `text_*`, `json_*` or `binary` finds its sections: the separate tables in it.
3. `positions` takes the section that is meant, and `columns` gives its columns their roles.
4. `units` and `times` convert to metres and seconds, and `plausibility` checks the values.

`heights` does steps 3 and 4 for z, and `degrees` for latitude and longitude.
"""
