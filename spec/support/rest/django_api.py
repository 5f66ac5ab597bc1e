"""Projects and tasks in Django REST Framework, with nothing added for sync.

Takes a folder for its database, prints its port, and serves until its input closes.
/private/ has the same resources for a user whom /sign-in/ gave a session, so it checks the CSRF token.
/end-sessions/ makes that user's sessions invalid, as a new password does.
"""
import sys
from threading import Thread

from django.conf import settings
from django.core.wsgi import get_wsgi_application

settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    CORS_ALLOW_ALL_ORIGINS=True,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": f"{sys.argv[1]}/api.sqlite"}},
    DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "rest_framework"],
    MIDDLEWARE=[
        "corsheaders.middleware.CorsMiddleware",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
    ],
    REST_FRAMEWORK={
        "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
        "DEFAULT_PAGINATION_CLASS": "rest_framework.pagination.PageNumberPagination",
        "PAGE_SIZE": 10,
    },
    ROOT_URLCONF=__name__,
    SECRET_KEY="not a secret",
    SESSION_ENGINE="django.contrib.sessions.backends.signed_cookies",
    USE_TZ=True,
)
application = get_wsgi_application()

# Models can be imported only once Django is set up.
from django.contrib.auth import login
from django.contrib.auth.models import User
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.db import connection, models
from django.http import HttpResponse
from django.urls import include, path
from rest_framework.permissions import AllowAny, IsAuthenticated
from rest_framework.routers import SimpleRouter
from rest_framework.serializers import ModelSerializer
from rest_framework.viewsets import ModelViewSet


class Record(models.Model):
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        abstract = True
        app_label = "api"
        ordering = ["id"]


class Project(Record):
    name = models.CharField(max_length=40)


class Task(Record):
    title = models.CharField(max_length=40)
    done = models.BooleanField(default=False)
    project = models.ForeignKey(Project, null=True, on_delete=models.PROTECT)


def routes(permission):
    router = SimpleRouter()
    for resource in (Project, Task):

        class Serializer(ModelSerializer):
            class Meta:
                model = resource
                fields = "__all__"

        class Views(ModelViewSet):
            filterset_fields = {"updated_at": ["gte"]}
            permission_classes = [permission]
            queryset = resource.objects.all()
            serializer_class = Serializer

        router.register(f"{resource.__name__.lower()}s", Views)
    return include(router.urls)


def sign_in(request):
    login(request, User.objects.get_or_create(username="user")[0])
    return HttpResponse('<!doctype html><link rel="icon" href="data:,">')


def end_sessions(_request):
    user = User.objects.get(username="user")
    user.set_unusable_password()
    user.save()
    return HttpResponse(status=204)


urlpatterns = [
    path("", routes(AllowAny)),
    path("private/", routes(IsAuthenticated)),
    path("sign-in/", sign_in),
    path("end-sessions/", end_sessions),
]

with connection.schema_editor() as schema:
    for model in (User, Project, Task):
        schema.create_model(model)

WSGIRequestHandler.disable_nagle_algorithm = True
server = ThreadedWSGIServer(("127.0.0.1", 0), WSGIRequestHandler)
server.set_app(application)
Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
