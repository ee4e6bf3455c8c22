"""The subject's figures against the auditor's."""
