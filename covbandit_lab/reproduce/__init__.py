"""The paper's claims as experiments: `static` for Section 2, `rates` and `choices` for 4 and 5."""
