<?php
// Projects and tasks in Laravel, with resource controllers and nothing added for sync.
// PHP's own web server runs it, in a folder for its database.

use Illuminate\Config\Repository;
use Illuminate\Contracts\Debug\ExceptionHandler;
use Illuminate\Database\Eloquent\Model;
use Illuminate\Database\Schema\Blueprint;
use Illuminate\Foundation\Application;
use Illuminate\Foundation\Bootstrap;
use Illuminate\Foundation\Exceptions\Handler;
use Illuminate\Foundation\Http\Kernel;
use Illuminate\Foundation\Http\Middleware;
use Illuminate\Http\Request;
use Illuminate\Support\Facades\Route;
use Illuminate\Support\Facades\Schema;

// Laravel 8 is older than Debian's PHP.
error_reporting(E_ALL & ~E_DEPRECATED);
require 'Illuminate/autoload.php';

class Project extends Model
{
    protected $fillable = ['name'];
}

class Task extends Model
{
    protected $fillable = ['title', 'done', 'urgent', 'project_id'];
    // `urgent` has no cast, as is common, so it is read back as 0 or 1.
    protected $casts = ['done' => 'boolean', 'project_id' => 'integer'];
}

abstract class ResourceController
{
    public function index()
    {
        return static::MODEL::orderBy('id')->paginate(10);
    }

    public function store(Request $request)
    {
        return static::MODEL::create($request->validate(static::RULES));
    }

    public function show($id)
    {
        return static::MODEL::findOrFail($id);
    }

    public function update(Request $request, $id)
    {
        return tap($this->show($id))->update($request->validate(static::RULES));
    }

    public function destroy($id)
    {
        $this->show($id)->delete();
        return response()->noContent();
    }
}

class ProjectController extends ResourceController
{
    const MODEL = Project::class;
    const RULES = ['name' => 'required'];
}

class TaskController extends ResourceController
{
    const MODEL = Task::class;
    const RULES = [
        'title' => 'required',
        'done' => 'boolean',
        'urgent' => 'boolean',
        'project_id' => 'nullable|exists:projects,id',
    ];
}

class ApiKernel extends Kernel
{
    protected $bootstrappers = [Bootstrap\RegisterFacades::class, Bootstrap\RegisterProviders::class, Bootstrap\BootProviders::class];
    protected $middleware = [Middleware\TrimStrings::class, Middleware\ConvertEmptyStringsToNull::class];
}

$folder = getcwd();
$database = "$folder/api.sqlite";
$isNew = !file_exists($database);
if ($isNew) {
    touch($database);
    mkdir("$folder/bootstrap/cache", recursive: true);
    // The one message of a new app's language file that these rules need.
    mkdir("$folder/resources/lang/en", recursive: true);
    file_put_contents("$folder/resources/lang/en/validation.php", "<?php return ['required' => 'The :attribute field is required.'];");
}

$app = new Application($folder);
$app->instance('env', 'production');
$app->singleton(ExceptionHandler::class, Handler::class);
$app->instance('config', new Repository([
    'app' => [
        'locale' => 'en',
        'providers' => [
            Illuminate\Database\DatabaseServiceProvider::class,
            Illuminate\Filesystem\FilesystemServiceProvider::class,
            Illuminate\Foundation\Providers\FoundationServiceProvider::class,
            Illuminate\Pagination\PaginationServiceProvider::class,
            Illuminate\Translation\TranslationServiceProvider::class,
            Illuminate\Validation\ValidationServiceProvider::class,
            Illuminate\View\ViewServiceProvider::class,
        ],
    ],
    'database' => ['default' => 'sqlite', 'connections' => ['sqlite' => ['driver' => 'sqlite', 'database' => $database]]],
    'logging' => ['default' => 'errorlog', 'channels' => ['errorlog' => ['driver' => 'errorlog']]],
    'view' => ['paths' => [], 'compiled' => $folder],
]));

$app->booted(function () use ($isNew) {
    Route::apiResources(['projects' => ProjectController::class, 'tasks' => TaskController::class]);
    if (!$isNew) return;
    Schema::create('projects', function (Blueprint $table) {
        $table->id();
        $table->string('name');
        $table->timestamps();
    });
    Schema::create('tasks', function (Blueprint $table) {
        $table->id();
        $table->string('title');
        $table->boolean('done')->default(false);
        $table->boolean('urgent')->default(false);
        $table->foreignId('project_id')->nullable();
        $table->timestamps();
    });
});

$app->make(ApiKernel::class)->handle(Request::capture())->send();
