export { Console as default } from "../console";
