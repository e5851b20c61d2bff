"""Which jobs a study needs, and where their files go. Nothing here runs a job."""
