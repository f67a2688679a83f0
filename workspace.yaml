load_from:
  - python_module:
      module_name: atm_pipeline.definitions
      location_name: atm_pipeline
