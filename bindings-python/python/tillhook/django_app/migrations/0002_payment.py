# mypy: disable-error-code="import-untyped, misc"
from django.db import migrations, models

from tillhook import Ledger
from tillhook.django_app._operations import CreateTable


class Migration(migrations.Migration):
    dependencies = (("tillhook", "0001_initial"),)
    operations = (
        CreateTable(
            "Payment",
            [
                (
                    "payment_key",
                    models.CharField(primary_key=True, max_length=255, serialize=False),
                ),
                ("story", models.TextField()),
            ],
            {"db_table": "tillhook_payments", "default_permissions": ()},
            sql=lambda vendor: Ledger.schema_sql(vendor)[1],
        ),
    )
