mod files;
mod fixture;
mod recall;
mod schedules;
mod shares;
mod signing;
mod vectors;
