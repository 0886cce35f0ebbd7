"""Any list of objects, read by field paths.

`schema` parses the type's definition. `fields`, `presets` and `guess` say which paths hold what.
`extractor` turns those into steps that `walk` runs over the bytes, and `lists` makes the record.
`quirks`, `outlines`, `marker_arrays` and `state_vectors` read what paths alone cannot say.
"""
