import io
import unittest
from datetime import datetime, timezone

import django
from django.conf import settings
from django.core.management import call_command
from django.db import IntegrityError, OperationalError, connection, connections, transaction
from django.db.models import Count, Exists, F, OuterRef, Q
from django.db.models.functions import TruncMonth

DATABASE = {"ENGINE": "django.db.backends.postgresql", "NAME": "postgres"}
settings.configure(
    DATABASES={"default": dict(DATABASE), "other": dict(DATABASE)},
    INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth", "django.contrib.sessions"],
    USE_TZ=True, TIME_ZONE="Europe/Berlin", SECRET_KEY="test")
django.setup()

from django.contrib.auth.models import Group, User  # noqa: E402 (needs the settings)


class Django(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        call_command("migrate", verbosity=0)

    def setUp(self):
        call_command("flush", interactive=False, verbosity=0)
        joined = datetime(2020, 12, 31, 23, 30, tzinfo=timezone.utc)
        User.objects.bulk_create([User(username=name, date_joined=joined) for name in ("ann", "bob", "cy")])

    def test_queries(self):
        User.objects.get(username="ann").groups.add(Group.objects.create(name="staff"))
        User.objects.bulk_create([User(username="ann")], ignore_conflicts=True)
        chosen = Q(username__istartswith="A") | Q(username__regex="^b")
        User.objects.filter(chosen).update(email=F("username"))
        counted = User.objects.annotate(n=Count("groups")).order_by("-n", "username")
        self.assertEqual([(user.email, user.n) for user in counted], [("ann", 1), ("bob", 0), ("", 0)])
        self.assertEqual(User.objects.filter(~Exists(Group.objects.filter(user=OuterRef("pk")))).count(), 2)
        months = User.objects.filter(date_joined__month=1).values(month=TruncMonth("date_joined")).distinct()
        self.assertEqual([row["month"].year for row in months], [2021])
        self.assertEqual(len(list(User.objects.iterator(chunk_size=2))), 3)
        self.assertEqual(User.objects.filter(username="ann").delete()[0], 2)

    def test_deferred_foreign_key(self):
        with self.assertRaises(IntegrityError), transaction.atomic():
            User.groups.through.objects.create(user_id=99, group_id=99)
            self.assertEqual(User.groups.through.objects.count(), 1)

    def test_select_for_update(self):
        others = User.objects.using("other").order_by("id")
        with transaction.atomic():
            User.objects.select_for_update(of=["self"]).get(username="ann")
            with transaction.atomic("other"):
                self.assertEqual(others.select_for_update(skip_locked=True).first().username, "bob")
            with self.assertRaises(OperationalError), transaction.atomic("other"):
                others.select_for_update(nowait=True).first()

    def test_inspectdb(self):
        out = io.StringIO()
        call_command("inspectdb", stdout=out)
        for line in ("username = models.CharField(unique=True, max_length=150)",
                     "user = models.ForeignKey(AuthUser, models.DO_NOTHING)",
                     "unique_together = (('user', 'group'),)"):
            self.assertIn(line, out.getvalue())

    def test_migrating_back_and_forth(self):
        call_command("migrate", "auth", "zero", verbosity=0)
        self.assertNotIn("auth_user", connection.introspection.table_names())
        call_command("migrate", verbosity=0)

    @classmethod
    def tearDownClass(cls):
        connections.close_all()


if __name__ == "__main__":
    unittest.main()
