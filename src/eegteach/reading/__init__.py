"""One file or table as people save it: EEG formats, arrays, sheets, and their repair."""
