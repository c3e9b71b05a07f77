"""`orrl bench`: frozen instances, with reference scores."""
