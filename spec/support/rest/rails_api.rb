# Projects and tasks in a Rails API with optimistic locking, and with nothing added for sync. It is one file, since
# generating an app takes ten seconds. Takes a folder for its database, prints its port, and serves until its input closes.
ENV['RAILS_ENV'] = 'production'
ENV['DATABASE_URL'] = "sqlite3:#{ARGV[0]}/api.sqlite?timeout=5000"

require 'logger'
require 'rails'
require 'active_record/railtie'
require 'action_controller/railtie'
require 'puma'
require 'puma/server'

class Api < Rails::Application
  config.root = ARGV[0]
  config.load_defaults 6.1
  config.api_only = true
  config.cache_classes = true
  config.eager_load = false
  config.logger = Logger.new(nil)
  config.secret_key_base = 'not a secret'
end
Api.initialize!
Api.routes.draw { resources :projects, :tasks }

ActiveRecord::Schema.verbose = false
ActiveRecord::Schema.define do
  create_table(:projects) { |t| t.string :name }
  create_table :tasks do |t|
    t.string :title
    t.boolean :done, default: false, null: false
    t.references :project, foreign_key: true
  end
  %i[projects tasks].each do |table|
    add_column table, :lock_version, :integer, default: 0, null: false
    add_timestamps table
  end
end

class Project < ActiveRecord::Base
  validates :name, length: { maximum: 40 }
end

class Task < ActiveRecord::Base
  belongs_to :project, optional: true
  validates :title, length: { maximum: 40 }
end

# Answers as a scaffold's controller does.
class RecordsController < ActionController::API
  def index = render(json: model.all)
  def show = render(json: record)
  def create = save(model.new, :created)
  def update = save(record, :ok)
  def destroy = record.destroy

  private

  def model = controller_name.classify.constantize
  def record = model.find(params[:id])
  def fields = params.require(controller_name.singularize).permit(:name, :title, :done, :project_id, :lock_version)

  def save(target, status)
    return render(json: target, status: status) if target.update(fields)

    render json: target.errors, status: :unprocessable_entity
  end
end

class ProjectsController < RecordsController
  wrap_parameters format: [:json]
end

class TasksController < RecordsController
  wrap_parameters format: [:json]
end

# One request at a time: this SQLite driver holds Ruby's lock while it waits for the database's.
server = Puma::Server.new(Rack::Lock.new(Rails.application), Puma::Events.null, max_threads: 16)
port = server.add_tcp_listener('127.0.0.1', 0).addr[1]
server.run
puts port
$stdout.flush
$stdin.read
