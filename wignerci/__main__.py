from wignerci.cli.app import app

app(prog_name="wignerci")
