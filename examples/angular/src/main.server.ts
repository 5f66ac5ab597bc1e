import { mergeApplicationConfig, type ApplicationRef } from '@angular/core';
import { bootstrapApplication, type BootstrapContext } from '@angular/platform-browser';
import { provideServerRendering } from '@angular/ssr';
import { App } from './app/app';
import { appConfig } from './app/app.config';

const config = mergeApplicationConfig(appConfig, { providers: [provideServerRendering()] });

export default (context: BootstrapContext): Promise<ApplicationRef> =>
  bootstrapApplication(App, config, context);
