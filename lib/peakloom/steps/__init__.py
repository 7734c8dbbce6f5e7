"""What a job of the workflow runs: read its work files, make one call into ``study``, write. Nothing here is public."""

SERVER_VARIABLE = "PEAKLOOM_JOB_SERVER"
