from atm_pipeline.cli import main

main()
