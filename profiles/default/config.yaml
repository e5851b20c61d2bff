# Snakemake finds this profile by itself, and applies it alongside any other.

# Keys in paths decide what runs again, so a record of earlier code or parameters must not.
rerun-triggers: [mtime]
# Every write is atomic: a file that exists is whole, even if Snakemake was killed meanwhile.
ignore-incomplete: true
# The jobs are alike enough that solving for the best order costs more than it saves.
scheduler: greedy
# Jobs name themselves and report their own progress.
quiet: [rules]
