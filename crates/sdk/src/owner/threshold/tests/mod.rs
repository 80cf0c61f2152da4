mod files;
mod fixture;
mod shares;
mod signing;
mod vectors;
