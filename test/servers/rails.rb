# The JSON actions of a Rails scaffold, with a session and CSRF. Usage: rails.rb PORT DATABASE
ENV['RAILS_ENV'] = 'production'
require 'logger'
require 'rails'
require 'action_controller/railtie'
require 'active_record'
require 'webrick'

class App < Rails::Application
  config.root = File.dirname(ARGV[1])
  config.secret_key_base = 'test' * 16
  config.eager_load = false
  config.logger = Logger.new(nil)
  config.hosts.clear
  config.action_controller.default_protect_from_forgery = true
end
App.initialize!
App.routes.draw do
  get '/login', to: 'sessions#create'
  get '/logout', to: 'sessions#destroy'
  scope('/api') { resources :notes, :lines }
end

ActiveRecord::Base.establish_connection(adapter: 'sqlite3', database: ARGV[1], timeout: 5000, pool: 50)
ActiveRecord::Schema.verbose = false
ActiveRecord::Schema.define do
  create_table(:notes) { |t| t.string :title; t.date :due; t.decimal :price }
  create_table(:lines) { |t| t.integer :noteId }
end

class Note < ActiveRecord::Base
  validates :title, presence: true, length: { maximum: 20 }
end

class Line < ActiveRecord::Base
  belongs_to :note, foreign_key: :noteId, optional: false
end

class SessionsController < ActionController::Base
  def create
    render html: %(<meta name="csrf-token" content="#{form_authenticity_token}">).html_safe
  end

  def destroy
    reset_session
    head :ok
  end
end

class ScaffoldController < ActionController::Base
  around_action { |_, action| ActiveRecord::Base.connection_pool.with_connection { action.call } }

  def index
    render json: model.order(:id)
  end

  def create
    save model.new(fields), :created
  end

  def update
    save model.find(params[:id]).tap { |record| record.assign_attributes(fields) }, :ok
  end

  def destroy
    model.find(params[:id]).destroy
    head :no_content
  end

  private

  def model
    controller_name.classify.constantize
  end

  def fields
    params.require(controller_name.singularize).permit(model.column_names - ['id'])
  end

  def save(record, status)
    return render(json: record, status: status) if record.save

    render json: record.errors, status: :unprocessable_entity
  end
end

class NotesController < ScaffoldController
  wrap_parameters format: [:json]
end

class LinesController < ScaffoldController
  wrap_parameters format: [:json]
end

Rack::Handler::WEBrick.run(App, Host: '127.0.0.1', Port: ARGV[0].to_i, AccessLog: [], Logger: WEBrick::Log.new(File::NULL))
