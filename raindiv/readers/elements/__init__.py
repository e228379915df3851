"""Files of satellites' element sets: TLEs, and OMM records as CSV, JSON or XML."""
